"""Unless a test says otherwise, an energy total stands at 100 kWh and reports every ten minutes.

Without a power beside it, it may gain 1 kWh, and 125 kW for the time since it last changed.
"""

import pytest

from agent.monitor.checks.counter import Counter
from agent.vocabulary import DAY, HOUR, Kind
from tests.monitor.rules.probe import Probe, new


def total(value=100, quantity="energy", watts=None, every=600, **check):
    check = Counter(**{"total": value, "changes": 100, **check})
    probe = Probe(check, quantity, value, every, kind=Kind.COUNTER)
    if watts is not None:
        probe.meter = Probe(None, "power", watts, on=probe).channel
    return probe


def test_it_suits_only_totals():
    probes = total(), Probe()
    assert [Counter.suits(one.channel.field, one.channel.prior) for one in probes] == [True, False]


def test_the_first_total_is_believed():
    assert new(Counter(), "energy").send(5000, 5001, 9000) == "..!"


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        pytest.param([121], ".", id="a possible gain"),
        pytest.param([123], "!", id="a leap"),
        pytest.param([160, *[160] * 12, 161, 101], "!" * 14 + ".", id="lasts until it returns"),
        pytest.param([160, 0], "!?", id="a drop from there is no part of it"),
        pytest.param([91], ".", id="a slip of under a tenth"),
        pytest.param([89, 100], "?.", id="a glitch"),
        pytest.param([0, 0.1], "?.", id="a reset that counts up"),
        pytest.param([0] * 7, "??????.", id="or stays for an hour"),
        pytest.param([0, 0.1, 100.2], "?..", id="and is taken back"),
        pytest.param([0, 0.1, 200], "?.!", id="but not to just any total"),
        pytest.param([0, 0.1, 50], "?.!", id="nor to a lower one"),
        pytest.param([0, 5, 10, 190], "?...", id="it may have counted a tenth meanwhile"),
        pytest.param([80, 80.1, 73, 100], "?...", id="or have slipped"),
        pytest.param([0, 100, 0, 100, 0], "?.?.!", id="three setbacks"),
        pytest.param([80, 60, 40], "??!", id="also in a row"),
        pytest.param([0, *[100] * 8, 0, 100, 0], "?........?.?", id="but they fade"),
        pytest.param([80, 60, 40, *[100] * 9], "??!!!!!!!!!.", id="to half, to end a fault"),
        pytest.param([-500], "!", id="an overflow"),
        pytest.param([-500, 50], "!?", id="a low total after it is no reset yet"),
        pytest.param([*[100] * 6, 0, 0], "......??", id="the hour begins with the drop"),
        pytest.param([-5], "?", id="a little below zero is none"),
    ],
)
def test_totals(values, flags):
    assert total().send(*values) == flags


def test_a_tenth_of_a_large_total_is_no_slip():
    assert total(10_000).send(9500) == "?"


def test_a_net_total_may_run_below_zero_but_not_leap_there():
    assert total(0).send(-0.5, -1.5, -3) == "..."
    assert total(0).send(-5) == "!"
    assert total(-1000).send(-1020) == "."
    assert total(-10).send(-20) == "."
    assert total(-1000).send(-1500) == "!"


def test_a_zero_at_start_up_is_no_total():
    assert total(0, changes=0).send(5000) == "."
    assert total(0).send(5000) == "!"
    assert total(changes=0).send(5000) == "!"


def test_a_total_that_is_updated_late_may_book_two_hours_at_once():
    assert total().send(*[100] * 23, 175)[-1] == "."
    assert total().send(*[100] * 23, 177)[-1] == "!"


def test_after_a_silence_it_may_book_all_of_it_and_that_is_no_habit():
    probe = total()
    assert probe.send(700, after=DAY) == "."
    assert probe.send(800) == "!"
    assert total().send(750, after=DAY) == "!"


def test_twice_its_largest_gain_is_allowed_on_top():
    assert total().send(120, 121, 180) == "..."


@pytest.mark.parametrize(
    ("given", "possible", "impossible"),
    [
        pytest.param({"watts": 0}, 101.6, 101.7, id="a socket's load between two reports"),
        pytest.param({"watts": 0, "top_rate": 6}, 102.9, 103.1, id="or twice its own top rate"),
        pytest.param({"watts": 6000}, 103.6, 103.7, id="and twice what the power explains"),
        pytest.param({"watts": 0, "quantity": "rain"}, 203, 204, id="power says nothing of rain"),
    ],
)
def test_a_power_beside_it_bounds_the_gain(given, possible, impossible):
    assert total(**given).send(possible) + total(**given).send(impossible) == ".!"


def test_in_a_silence_anything_may_have_been_switched_on():
    assert total(watts=0).send(120, after=HOUR) == "."


def test_a_power_that_has_no_good_reading_still_counts():
    probe = total(watts=6000)
    probe.meter.value = float("nan")
    assert probe.send(103.6) == "."


@pytest.mark.parametrize(
    ("value", "good", "flag"), [(-6000, 6000, "."), (6000, -6000, "."), (6000, 6000, "?")]
)
def test_a_total_may_fall_by_twice_what_is_fed_back(value, good, flag):
    probe = total(5, watts=value)
    probe.meter.good = good
    assert probe.send(3) == flag


def test_an_unknown_total_is_judged_only_by_its_own_past():
    assert total(quantity="pulses", changes=5).send(1e6) == "."
    assert total(quantity="pulses", largest_gain=1).send(199) == "."
    assert total(quantity="pulses", largest_gain=1).send(201) == "!"


def test_the_top_rate_is_the_most_gained_in_an_hour_or_more():
    probe = total()
    probe.send(102, 103)
    assert probe.check.top_rate == 2
    probe.send(109, after=2 * HOUR)
    assert probe.check.top_rate == 3


@pytest.mark.parametrize(
    ("given", "values", "reason", "adoptable"),
    [
        ({}, [300], "leapt from 100 kWh to 300 kWh, more than it can count", True),
        ({"watts": 0}, [1000], "leapt from 100 kWh to 1000 kWh, more than its power allows", False),
        ({}, [-500], "leapt from 100 kWh to -500 kWh, as a register does when it overflows", False),
        ({}, [80, 60, 40], "is a total, but keeps falling back", False),
        ({}, [0], "fell from 100 kWh; a reset or a glitch, as yet unknown", False),
    ],
)
def test_reasons_and_what_can_be_adopted(given, values, reason, adoptable):
    probe = total(**given)
    probe.send(*values)
    assert (probe.reason, probe.is_adoptable) == (reason, adoptable)
