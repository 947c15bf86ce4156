"""Unless a test says otherwise, a thermometer reports every ten minutes and repeats one in ten."""

from math import inf

import pytest

from agent.monitor.checks.frozen import Frozen, Repeats
from agent.monitor.envelope import Envelope
from agent.vocabulary import DAY, HOUR
from tests.monitor.rules.probe import Probe, new

NEVER = None


def sensor(chance=0.1, quantity="temperature", value=20, peers=(), spread=0.1, check=(), **state):
    """`peers` is what they have expected of it, tick by tick, since it last changed."""
    check = Frozen(**{"changes": 100, "on_time": Repeats(1000, 1000 * chance), **dict(check)})
    probe = Probe(check, quantity, value, **state)
    for expected in peers:
        probe.expect(expected, spread).ticks()
    return probe


def repeats_to_fail(probe):
    return probe.send(*[probe.channel.value] * 200).find("!") + 1 or NEVER


def test_it_suits_only_a_quantity_that_cannot_rest_for_ever():
    probes = Probe(), Probe(quantity="current")
    assert [Frozen.suits(one.channel.field, one.channel.prior) for one in probes] == [True, False]


@pytest.mark.parametrize(
    ("given", "repeats"),
    [
        pytest.param({}, 18, id="three hours"),
        pytest.param({"chance": 0}, 9, id="no sooner than any healthy sensor may rest"),
        pytest.param({"chance": 0.5}, 46, id="beyond six hours, time adds weight"),
        pytest.param({"check": {"surprises": Envelope(16)}}, 35, id="it has rested before"),
        pytest.param({"check": {"changes": 5}}, NEVER, id="it has hardly ever moved"),
        pytest.param({"quantity": "power", "value": 500}, 36, id="a lively load"),
        pytest.param({"quantity": "power", "value": 500, "chance": 0.5}, NEVER, id="a steady one"),
        pytest.param({"quantity": "power", "value": 5}, NEVER, id="standby"),
    ],
)
def test_alone(given, repeats):
    assert repeats_to_fail(sensor(**given)) == repeats


@pytest.mark.parametrize(
    ("given", "repeats"),
    [
        pytest.param({"peers": [20, 21.2]}, 9, id="peers that rise hasten it"),
        pytest.param({"peers": [20, 18.8]}, 9, id="and peers that fall"),
        pytest.param({"peers": [20, 21.2, 20.6]}, 9, id="their furthest counts"),
        pytest.param({"peers": [20, 21.2], "chance": 0.5}, 23, id="in proportion"),
        pytest.param({"peers": [20, 25], "chance": 0.5}, 18, id="but it may rest as it did"),
        pytest.param({"peers": [20, 22, 20.3]}, NEVER, id="it reads what they expect"),
        pytest.param({"peers": [21, 21.2]}, NEVER, id="they rest too"),
        pytest.param({"peers": [21, 21]}, NEVER, id="they rest entirely"),
        pytest.param({"peers": [20, 20.6]}, 36, id="a harmless error can wait six hours"),
        pytest.param({"peers": [20, 21.2], "spread": 0.5}, 36, id="so can an unsure one"),
        pytest.param({"peers": [20, 21.2], "resolution": 1}, 36, id="and half a last digit"),
        pytest.param({"peers": [20, 22], "chance": 0.99}, 36, id="far travel needs no surprise"),
        pytest.param(
            {"peers": [20, 22], "chance": 0.99, "check": {"travels": Envelope(1)}},
            NEVER,
            id="unless it has rested through half as much",
        ),
        pytest.param(
            {"peers": [20, 21.2], "check": {"travels": Envelope(2)}}, 18, id="peers never delay it"
        ),
        pytest.param(
            {"peers": [20, 22], "chance": 0.99, "every": 2 * HOUR}, 6, id="it takes six repeats"
        ),
    ],
)
def test_with_peers(given, repeats):
    assert repeats_to_fail(sensor(**given)) == repeats


def test_peers_that_do_not_predict_it_say_nothing():
    probe = sensor()
    probe.expect(25, witnesses=0).ticks(), probe.expect(20, witnesses=0).ticks()
    assert repeats_to_fail(probe) == 18


@pytest.mark.parametrize(
    ("given", "repeats"),
    [
        pytest.param({"peers": [90, 65]}, 120, id="twenty hours"),
        pytest.param({"peers": [5, 30], "value": 1.5}, 120, id="at the bottom too"),
        pytest.param({"peers": [90, 65], "limit_factor": 1.5}, 180, id="low sensitivity"),
        pytest.param({"peers": [90, 75]}, NEVER, id="peers have not moved enough"),
        pytest.param({"peers": [90, 65], "check": {"changes": 5}}, NEVER, id="it never moved"),
    ],
)
def test_at_a_rail(given, repeats):
    assert repeats_to_fail(sensor(**{"quantity": "humidity", "value": 100, **given})) == repeats


@pytest.mark.parametrize(
    ("quantity", "value", "repeats"),
    [("humidity", 100, 120), ("co2", 400, NEVER), ("humidity", 50, 18)],
)
def test_its_thermometer_is_the_witness_of_a_hygrometer_at_a_rail(quantity, value, repeats):
    probe = sensor(quantity=quantity, value=value)
    thermometer = Probe(on=probe)
    probe.ticks(), thermometer.send(26), probe.ticks()
    assert repeats_to_fail(probe) == repeats


def test_a_fault_stays_whatever_the_peers_do_and_ends_when_the_value_moves():
    probe = sensor(peers=[20, 22])
    probe.send(*[20] * 9)
    assert probe.expect(20).send(20, 20.1) == "!."


def test_an_echo_is_no_repeat_unless_the_sensor_is_that_fast():
    slow, fast = sensor(), sensor(every=2)
    slow.send(20, after=4), fast.send(20), fast.send(20, after=0.5)
    assert (slow.check.seconds, fast.check.seconds) == (0, 2)
    slow.send(20, after=6)
    assert slow.check.seconds == 6


def test_silence_is_not_stillness():
    probe, second_report = sensor(), new(Frozen())
    probe.send(20, after=DAY), second_report.send(20, 20)
    assert probe.check.seconds == second_report.check.seconds == 600


def on_change():
    check = {"early": Repeats(1000, 0), "heartbeat": HOUR}
    return sensor(chance=0.99, every=HOUR, check=check)


def test_a_sensor_that_reports_on_change_may_repeat_at_its_heartbeat_but_not_early():
    assert "!" not in on_change().send(*[20] * 24)
    probe = on_change()
    assert "".join(probe.send(20, after=gap) for gap in [500, 700] * 5)[-2:] == ".!"
    assert probe.check.heartbeat == HOUR


def test_a_repeat_is_early_before_seven_tenths_of_the_heartbeat_or_else_of_the_mean_gap():
    for probe in (on_change(), sensor(every=HOUR)):
        probe.send(20, after=2400), probe.send(20, after=2700)
        assert (probe.check.early.run, probe.check.on_time.run) == (1, 1)
    probe = sensor(every=HOUR, check={"heartbeat": 600})
    probe.send(20, after=600)
    assert probe.check.on_time.run == 1


def test_early_repeats_by_the_clock_are_a_new_heartbeat():
    probe = on_change()
    probe.send(20, 20, after=600)
    assert probe.check.surprise == pytest.approx(6.9, abs=0.01)  # of the first alone
    assert probe.check.heartbeat == 3450


def test_the_first_repeat_sets_the_heartbeat():
    probe = sensor()
    probe.send(20)
    assert probe.check.heartbeat == 600


@pytest.mark.parametrize(
    ("given", "repeats", "is_learned"),
    [
        ({"peers": [20, 21]}, 5, True),
        ({"peers": [20, 21]}, 20, False),
        ({"peers": [20, 21]}, 0, False),
        ({"peers": [90, 80], "quantity": "humidity", "value": 100}, 5, False),
    ],
)
def test_a_run_is_learned_unless_it_failed_or_was_at_a_rail(given, repeats, is_learned):
    probe = sensor(**given)
    probe.send(*[probe.channel.value] * repeats, 50)
    check = probe.check
    learned = check.surprises.pending > 0, check.travels.pending > 0, check.on_time.repeats > 100
    assert learned == (is_learned,) * 3
    assert (check.lowest, check.highest) == (inf, -inf)


def test_the_chance_of_a_repeat_is_that_of_the_last_thousand_reports():
    repeats = Repeats(reports=1000, repeats=0, run=1000)
    repeats.learn(changes=0)
    assert (repeats.reports, repeats.chance) == (1000, 0.5)


@pytest.mark.parametrize(
    ("given", "repeats", "evidence"),
    [
        pytest.param({}, 24, 0.72, id="four hours alone"),
        pytest.param({}, 12, 0.18, id="two count half"),
        pytest.param({}, 36, 1.08, id="six count no more than in full"),
        pytest.param({}, 49, 0, id="eight are no part of a new crowd"),
        pytest.param({"peers": [20, 20.8]}, 24, 1.43, id="peers double it at most"),
        pytest.param({"quantity": "humidity", "value": 100}, 24, 0, id="none at a rail"),
    ],
)
def test_evidence_for_a_crowd(given, repeats, evidence):
    probe = sensor(chance=0.5, **given)
    flags = probe.send(*[probe.channel.value] * repeats)
    assert probe.evidence == pytest.approx(evidence, abs=0.015)
    assert repeats > 48 or flags[-1] == ("~" if evidence > 0.3 else ".")


def test_the_reason_without_peers():
    probe = sensor()
    probe.send(*[20] * 18)
    assert probe.reason == "has been stuck at 20 °C for 3 h, far longer than it used to rest"
