"""Faults that people have reported from real homes, each with the right result."""

from math import nan

import numpy as np
import pytest

from tests.monitor.hub import DAY, HOUR, House, Hub

OK, BAD, UNSURE, LEARNING = "ok", "compromised", "undecided", "learning"


def probe(level, name="temperature", days=3, **checks):
    """Return a hub whose one sensor has served well for days, and now reads about `level`."""
    hub, rng = Hub(**checks), np.random.default_rng(1)
    wave = np.sin(2 * np.pi * np.arange(days * 144) / 144)
    assert hub.reports(name, (level + wave + rng.normal(0, 0.03, len(wave))).round(1))[-1] == OK
    return hub


@pytest.mark.parametrize("code", [85.0, (185 - 32) * 5 / 9 + 1e-12])
def test_power_on_code_is_flagged_at_once_and_kept_out_of_the_baseline(code):
    hub = Hub()
    assert hub.reports("temperature", [12.6, code, code]) == [LEARNING, BAD, BAD]
    assert hub.reasons() == ["temperature read 85 °C, a known error code"]
    assert hub.reports("temperature", [12.6] * 60)[1:].count(BAD) == 0
    assert hub.report(temperature=85.0) == BAD


def test_power_on_code_is_flagged_as_a_first_sample():
    assert Hub().report(temperature=85) == BAD


def test_boiler_may_climb_to_85():
    climb = [60, 66, 72, 78, 83, 85, 85, 85, 86]
    assert BAD not in Hub().reports("temperature", climb)
    assert Hub().report(temperature=climb) != BAD


def test_flapping_and_then_a_constant_code():
    hub = probe(23.1)
    verdicts = hub.reports("temperature", [23.1, 19.0, 23.2, 18.8, 23.1, 19.0, 23.0])
    assert verdicts == [OK, UNSURE, OK, BAD, BAD, BAD, BAD]
    assert "flips between two levels" in hub.reasons()[0]
    assert set(hub.reports("temperature", [85.0] * 144)) == {BAD}
    assert hub.reports("temperature", [23.1, 23.2] * 13)[-1] == OK


def test_one_read_error_costs_one_slot():
    hub = probe(17.4)
    assert hub.reports("temperature", [17.4, -127, 17.5, 17.5]) == [OK, BAD, OK, OK]


def test_read_error_between_good_samples_of_one_slot_is_seen():
    hub = probe(17.4)
    assert hub.report(temperature=[17.4] * 3000 + [-127] + [17.5] * 3000) == BAD
    assert hub.report(temperature=17.5) == OK


def test_each_field_is_judged_and_named():
    hub = Hub()
    assert hub.report(temperature=-100, humidity=654.4, pressure=1002) == BAD
    assert hub.flagged == {("probe", "temperature"), ("probe", "humidity")}
    assert hub.reasons() == [
        "temperature read -100 °C, below the lowest possible -60 °C",
        "humidity read 654.4 %, above the highest possible 105 %",
    ]


def test_default_range():
    assert probe(44, "humidity").reports("humidity", [44, 310, 44]) == [OK, BAD, OK]


def test_ranges_by_quantity_and_by_device():
    hub = Hub(
        ranges={"temperature": (0, 40)}, devices={"oven*": {"ranges": {"temperature": (0, 400)}}}
    )
    verdicts = hub.slot({"hall": {"temperature": 45}, "oven1": {"temperature": 250}})
    assert verdicts == {"hall": BAD, "oven1": LEARNING}


def test_full_register_is_refused_but_a_kettle_is_not():
    assert Hub().reports("power", [4, 6553.5, 5, 2000, 2010, 4]) == [OK, BAD, OK, OK, OK, OK]


def test_one_dead_probe_spares_the_others():
    hub = Hub()
    for _ in range(60):
        verdict = hub.report(**{"temperature.a": nan, "temperature.b": 14.2})
    assert verdict == OK
    assert hub.flagged == {("probe", "temperature.a")}
    assert hub.reasons() == []


def test_power_factor_without_a_number_spares_the_plug():
    hub = Hub()
    assert set(hub.reports("power_factor", [nan] * 20)) == {OK}
    assert hub.report(power=0, power_factor=nan) == OK


def test_device_that_sends_only_nulls_is_compromised_until_it_recovers():
    house = House()
    verdicts = [house.report(temperature=nan, humidity=nan) for _ in range(100)]
    assert verdicts == [UNSURE] * 2 + [BAD] * 98
    assert house.reasons() == ["temperature has no value", "humidity has no value"]
    assert set(house.live(HOUR)["probe"]) == {OK}


def test_device_that_never_gave_a_number_is_not_left_learning():
    assert Hub().reports("temperature", [nan] * 3)[-1] == BAD


def test_total_that_reads_zero_for_a_moment_is_withheld_and_its_return_is_no_leap():
    hub = Hub(period=10)
    assert hub.reports("energy", [52.09, 52.10, 0]) == [OK, OK, UNSURE]
    assert hub.flagged == {("probe", "energy")}
    assert hub.reports("energy", [52.11, 52.11]) == [OK] * 2
    assert not hub.flagged


def test_total_that_counts_up_from_zero_was_reset():
    hub = Hub()
    assert hub.reports("energy", [52.10, 0, 0.01, 0.02, 1.5]) == [OK, UNSURE, OK, OK, OK]
    assert not hub.flagged


def test_total_that_keeps_falling_back_is_a_fault():
    hub = Hub()
    assert hub.reports("energy", [52.1, 0] * 4)[-1] == BAD
    assert hub.reasons() == ["energy is a total, but keeps falling back"]


@pytest.mark.parametrize("period", [10, 300, HOUR])
def test_total_cannot_leap_while_the_plug_is_off(period):
    hub = Hub(period)
    for _ in range(50):
        assert hub.report(energy=8.4, power=0) == OK
    assert [hub.report(energy=83.9, power=0) for _ in range(2)] == [BAD, BAD]
    assert hub.reasons()[0].startswith("energy leapt from 8.4 kWh to 83.9 kWh")
    assert hub.report(energy=8.4, power=0) == OK


def test_total_may_grow_as_fast_as_its_power_and_through_an_outage():
    hub = Hub(HOUR)
    assert {hub.report(energy=100 + 11 * hour, power=11_000) for hour in range(5)} == {OK}
    hub.monitor.interrupt(3 * DAY)
    assert hub.report(energy=400, power=0) == OK


def test_two_sources_on_one_topic_are_named_while_still_learning():
    hub = Hub()
    verdicts = hub.reports("temperature", [5.1, 22.4, 5.0, 22.5] * 100)
    assert set(verdicts[5:]) == {BAD}
    assert "two sources share the topic" in hub.reasons()[0]


@pytest.mark.parametrize(
    ("name", "first"), [("temperature", 3000), ("temperature", 70), ("x", 3000)]
)
def test_bad_first_sample_is_no_anchor(name, first):
    hub = Hub(tolerances={"x": 1.5})
    verdicts = hub.reports(name, [first] + [19.8, 19.9, 19.8, 19.7] * 20)
    assert BAD not in verdicts[1:]
    assert verdicts[-1] == OK
    assert hub.reports(name, [35] * 7) == [UNSURE] * 6 + [BAD]


def test_real_step_in_power_is_accepted_at_once():
    assert set(Hub().reports("power", [140, 141] * 50 + [0] * 300)) == {OK}


def test_lasting_new_level_is_adopted():
    house = House()
    moved = house.live(4 * DAY, ["probe"], lambda _, t, h: (t + 6, h))["probe"]
    assert set(moved[6 : 3 * 144]) == {BAD}
    assert set(moved[3 * 144 + 9 :]) == {OK}


def test_value_that_stops_changing_is_stuck_until_it_moves():
    hub = probe(19.6)
    verdicts = hub.reports("temperature", [19.6] * 72)
    assert (verdicts[12], verdicts[-1]) == (OK, BAD)
    assert hub.reasons()[0].startswith("temperature has been stuck at 19.6 °C for 11.8 h")
    assert hub.report(temperature=19.7) == OK


def test_silent_is_not_stuck():
    hub = probe(19.6)
    hub.report(temperature=19.6)
    hub.now += DAY
    assert hub.reports("temperature", [19.6] * 4) == [OK] * 4


def test_coarse_sensor_may_hold_its_value_for_a_day():
    hub = Hub()
    wave = 20 + 2 * np.sin(2 * np.pi * np.arange(5 * 144) / 144)
    assert BAD not in hub.reports("temperature", [*wave.round(), *[20] * 144])


def test_darkness_is_not_stuck_but_constant_light_is():
    hub = Hub()
    daylight = np.maximum(500 * np.sin(2 * np.pi * np.arange(3 * 144) / 144), 0).round()
    assert set(hub.reports("illuminance", [*daylight, *[0] * 300])) == {OK}
    assert hub.reports("illuminance", [312] * 200)[-1] == BAD


def test_values_alone_cannot_reveal_a_replay_that_fits():
    house = House()

    def yesterday(_, *__):
        return house.truth(house.now - DAY)

    assert set(house.live(6 * HOUR, ["probe"], yesterday)["probe"]) == {OK}


def test_replay_that_does_not_fit_is_caught():
    house = House()
    house.live(6 * HOUR)

    def last_night(_, *__):
        return house.truth(house.now - DAY / 2)

    assert house.live(2 * HOUR, ["probe"], last_night)["probe"] == [UNSURE] * 6 + [BAD] * 6


def test_counter_that_restarts_after_a_battery_change_is_not_locked_out():
    hub = Hub()
    assert hub.reports("pulses", [*range(90_110, 90_211), 3, 4, 5])[-4:] == [OK, UNSURE, OK, OK]
    assert hub.report(pulses=90_000_000) == BAD


@pytest.mark.parametrize(
    "tamper",
    [lambda _, t, h: (t + 6, h), lambda *_: (21.0, 45.0), lambda *_: (85.0, 45.0)],
    ids=["shifted", "frozen", "code"],
)
def test_manual_reset_adopts_the_present_level(tamper):
    house = House()
    assert house.live(8 * HOUR, ["probe"], tamper)["probe"][-1] == BAD
    house.monitor.forgive(house.devices["probe"])
    assert house.reasons() == []
    assert set(house.live(2 * HOUR, ["probe"], tamper)["probe"]) == {OK}
