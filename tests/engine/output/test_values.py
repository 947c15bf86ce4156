"""A sensor's trusted value, rule by rule."""

import math

import pytest

from tests.engine.driving import Driver
from tests.engine.home import (
    DAY,
    HOUR,
    ROOMS,
    Home,
    reading,
    shifted,
    silent,
    sources,
    trained,
    worst_error,
)

FAULTS = {
    "offset": (shifted(3), 0),
    "freeze": (reading(19.5), 5),
    "noise": (lambda s, f: shifted(1.5 * math.sin(s * s))(s, f), 3),
    "spikes": (lambda s, f: shifted(8 * (s % (3 * HOUR) == 0))(s, f), 0),
    "code": (reading(85), 0),
    "tenth": (lambda _, f: {**f, "temperature": f["temperature"] / 10}, 0),
    "null": (reading(None), 0),
    "dead": (silent, 1),
}


def test_an_honest_reading_passes_from_the_first_and_an_untrained_model_claims_nothing():
    steps = Home().live(12 * HOUR)
    assert steps[0]["hall"]["temperature"] == {
        "value": 19.0,
        "source": "sensor",
        "raw": 19.0,
        "expected": None,
        "margin": None,
        "quantity": "temperature",
        "unit": "°C",
    }
    assert worst_error(steps) == 0
    assert steps[-1]["hall"]["temperature"]["expected"] is None


def test_the_band_holds_most_honest_readings():
    fields = [step[room]["humidity"] for step in trained().live(DAY) for room in ROOMS]
    inside = [abs(field["raw"] - field["expected"]) <= field["margin"] for field in fields]
    assert 0.9 <= sum(inside) / len(inside) <= 1


@pytest.mark.parametrize("kind", FAULTS)
def test_an_estimate_stands_in_for_each_kind_of_fault_until_the_sensor_is_back(kind):
    home, (fault, hours) = trained(), FAULTS[kind]
    steps = home.live(DAY, hall=fault)
    assert worst_error(steps[6 * hours :]) < 0.8
    assert set(sources(steps[-50:])) == {"e"}
    assert {*sources(steps, "study"), *sources(steps, field="humidity")[:3]} == {"s"}
    assert sources(home.live(DAY))[-1] == "s"
    trouble = "silent" if kind == "dead" else "faulty"
    assert home.incidents() == [("hall", trouble, "opened"), ("hall", trouble, "recovered")]
    assert "unusable" not in home.states()


def test_one_bad_field_leaves_the_others_alone():
    assert set(sources(trained().live(6 * HOUR, hall=shifted(5)), field="humidity")) == {"s"}


@pytest.mark.parametrize("glitch", [reading(-127), reading(85), shifted(9)])
def test_a_lone_glitch_is_dropped_and_the_sensor_speaks_again_at_once(glitch):
    home = trained()
    steps = home.live(600, hall=glitch) + home.live(HOUR)
    assert sources(steps) == "essssss"
    assert worst_error(steps) < 0.3
    assert home.incidents() == []


def test_an_on_off_liar_gets_no_say_in_its_quiet_phases():
    home = trained()
    steps = home.live(DAY, hall=lambda s, f: shifted(3 * (s % (3 * HOUR) < HOUR))(s, f))
    assert worst_error(steps) < 0.5
    assert set(sources(steps[48:])) == {"e"}
    assert home.incidents() == [("hall", "faulty", "opened")]


def test_each_repeat_offence_is_forgiven_more_slowly():
    home, waits = trained(), []
    for _ in range(2):
        home.live(2 * HOUR, hall=reading(-127))
        waits.append(sources(home.live(DAY)).index("s"))
    assert 0 < 1.5 * waits[0] < waits[1]


@pytest.mark.parametrize("monitor", ["both", "external"])
def test_an_external_verdict_withholds_the_reading_and_teaches_nothing(monitor):
    home = trained(monitor=monitor)

    def condemned(seconds, fields):
        for room in ROOMS:
            home.verdict(room, "compromised" if room == "hall" else "ok", at=1)
        return shifted(1)(seconds, fields)

    steps = home.live(DAY, hall=condemned)
    assert set(sources(steps)) == {"e"}
    assert worst_error(steps) < 0.4


def test_a_lone_sensor_is_held_briefly_and_then_has_no_value():
    steps = trained(rooms=("hall",)).live(2 * HOUR, hall=reading(-127))
    assert sources(steps) == "ee" + "n" * 10
    assert steps[-1]["hall"]["temperature"]["value"] is None
    assert steps[-1]["hall"]["temperature"]["raw"] == -127


def test_rooms_neither_testify_against_a_freezer_nor_stand_in_for_it():
    def freezer(time):
        return {"temperature": round(-19 + 0.6 * math.sin(time / 900), 1)}

    home = Home(extras={"freezer": freezer})
    home.live(4 * DAY)
    thawing = home.live(DAY, freezer=lambda s, f: shifted(min(s / HOUR, 20))(s, f))
    assert set(sources(thawing, "freezer")) == {"s"}
    assert sources(home.live(3 * HOUR, freezer=silent), "freezer")[-1] == "n"


def test_a_fire_is_passed_on_from_its_second_reading():
    steps = trained().live(HOUR, hall=lambda s, f: shifted(8 + s / 60)(s, f))
    assert set(sources(steps[1:])) == {"s"}


def test_a_leak_is_never_replaced():
    driver = Driver(monitor="both")
    driver.data("sink", water_leak=True, temperature=-127)
    driver.verdict("sink", "compromised")
    driver.close()
    fields = driver.payloads("values")[-1]["fields"]
    assert (fields["water_leak"]["value"], fields["temperature"]["value"]) == (True, None)


def test_a_plausible_level_is_adopted_after_three_days():
    home = trained()
    steps = home.live(3 * DAY + 3 * HOUR, hall=shifted(4))
    assert sources(steps).startswith("e" * 430)
    assert sources(steps).endswith("s" * 6)
    assert home.incidents() == [("hall", "faulty", "opened"), ("hall", "faulty", "adopted")]


@pytest.mark.parametrize("kind", ["tenth", "freeze", "never"])
def test_some_faults_are_never_adopted_and_estimates_from_peers_end(kind):
    home = Home(rooms=ROOMS[:3], checks={"adopt_after": "never"} if kind == "never" else {})
    home.live(3 * DAY)
    steps = home.live(3.6 * DAY, hall=FAULTS.get(kind, FAULTS["offset"])[0])
    # A known offset can be taken off for good.
    assert sources(steps)[-1] == ("e" if kind == "never" else "n")
    assert home.incidents() == [("hall", "faulty", "opened")]


def test_accepting_a_level_lets_it_pass_for_good():
    home = trained()
    home.live(3 * HOUR, hall=shifted(4))
    home.reset(device="hall")
    assert set(sources(home.live(DAY, hall=shifted(4)))) == {"s"}
    assert home.incidents() == [("hall", "faulty", "opened"), ("hall", "faulty", "accepted")]


def test_a_members_estimate_keeps_the_groups_value_level():
    sound, broken = trained(), trained()
    sound.live(6 * HOUR)
    broken.live(6 * HOUR, hall=reading(-127))
    assert broken.value("temperature") == pytest.approx(sound.value("temperature"), abs=0.05)


def test_plugs_do_not_vouch_for_thermometers():
    rooms = tuple(f"room{n}" for n in range(9))
    plugs = {f"plug{n}": lambda _: {"power": 0} for n in range(14)}
    home = Home(rooms, plugs)
    home.live(DAY / 2)
    home.live(HOUR, **dict.fromkeys(rooms[:4], reading(-127)))
    assert home.report()["counts"]["compromised"] == 4
    assert home.report()["state"] == "unusable"


def test_sensitivity_is_one_knob_for_the_hub_and_for_a_device():
    checks = {"sensitivity": "low", "devices": {"study": {"sensitivity": "high"}}}
    home = Home(checks=checks)
    home.live(4 * DAY)
    home.live(4 * HOUR, hall=shifted(2), study=shifted(-2))
    assert home.incidents() == [("study", "faulty", "opened")]


def test_an_unrecognised_quantity_accuses_nobody_unless_the_user_opts_in():
    def tank(time):
        return {"depth": round(100 + math.sin(time / 9000), 2)}

    for tolerances, expected in (({}, []), ({"depth": 2}, [("tank", "faulty", "opened")])):
        home = Home((), {"tank": tank}, checks={"tolerances": tolerances})
        home.live(2 * DAY)
        home.live(3 * HOUR, tank=lambda _, f: {"depth": f["depth"] + 50})
        assert home.incidents() == expected


def test_the_default_slot_gives_the_same_values():
    short, long = (trained(slot=slot).live(6 * HOUR, hall=shifted(3)) for slot in (10, 600))
    assert sources(short) == sources(long)
    assert worst_error(short) == pytest.approx(worst_error(long), abs=0.1)


def test_the_papers_slots_do_not_take_a_sleepy_sensors_value_away():
    home = Home(ROOMS[:3], profile="paper", slot=60)
    assert set(sources(home.live(3 * HOUR))) == {"s"}
    assert home.report()["counts"]["undecided"] == 3
    assert sources(home.live(3 * HOUR, hall=silent))[-1] == "n"
    assert home.incidents() == [("hall", "silent", "opened")]


def test_short_bursts_are_an_offence_from_the_third():
    home = trained()
    steps = home.live(DAY, hall=lambda s, f: shifted(5 * (s % (3 * HOUR) < 1200))(s, f))
    assert worst_error(steps) < 0.5
    assert home.incidents() == [("hall", "faulty", "opened")]


@pytest.mark.parametrize("kind", ["tenth", "impossible drop"])
def test_a_glaring_fault_is_withheld_in_the_warm_up(kind):
    home = Home()
    home.live(3 * HOUR)
    assert "s" not in sources(home.live(HOUR, hall=FAULTS.get(kind, [reading(-40)])[0]))


def test_a_tenth_that_comes_in_two_steps_is_one_fault():
    def averaged(seconds, fields):
        return {**fields, "temperature": fields["temperature"] * (0.1 if seconds else 0.55)}

    assert set(sources(trained().live(3 * HOUR, hall=averaged))) == {"e"}


def test_a_pinned_humidity_is_never_adopted():
    home = trained()
    steps = home.live(3.3 * DAY, hall=lambda _, fields: {**fields, "humidity": 99})
    assert "s" not in sources(steps[12:], field="humidity")
    assert home.incidents() == [("hall", "faulty", "opened")]


def test_a_repair_after_an_accepted_fault_is_no_new_fault():
    home = trained()
    home.live(3 * HOUR, hall=shifted(4))
    home.reset(device="hall")
    home.live(6 * HOUR, hall=shifted(4))
    assert set(sources(home.live(DAY))) == {"s"}


def test_a_pipe_that_idled_like_a_room_may_run_hot_all_day():
    steps = trained().live(DAY, hall=lambda s, f: shifted(min(s / 150, 45))(s, f))
    assert set(sources(steps[2:])) == {"s"}


def test_a_level_of_gas_is_never_replaced():
    driver = Driver(monitor="both")
    driver.data("cellar", gas=900)
    driver.verdict("cellar", "compromised")
    driver.close()
    assert driver.payloads("values")[-1]["fields"]["gas"]["value"] == 900


def test_a_probe_that_glided_out_of_range_waits_longer_than_one_that_leapt():
    def wait_after(fault):
        home = trained()
        home.live(5 * HOUR, hall=fault)
        return sources(home.live(1.5 * DAY)).index("s")

    assert wait_after(lambda s, f: shifted(-s / 120)(s, f)) > 3 * wait_after(reading(200))
