"""Totals: resets, slips and leaps, and their agreement with the power beside them."""

from itertools import accumulate

import pytest

from tests.monitor.probe import Probe

HOUR, DAY = 3600, 86_400


def meter(total=100.0, **beside):
    probe = Probe()
    probe.send(energy=[round(total + step / 100, 2) for step in range(-12, 1)], **beside)
    return probe


@pytest.mark.parametrize(
    ("values", "marks"),
    [
        pytest.param([110, 120], "..", id="a car that charges"),
        pytest.param([200, 200, 201], "!!!", id="a leap"),
        pytest.param([98, 98.1], "..", id="a restart from the last saved total"),
        pytest.param([70, 100], "?.", id="a glitch"),
        pytest.param([0, 0.1], "?.", id="a reset that counts up"),
        pytest.param([0, 0.1, 100.2], "?..", id="and is taken back"),
        pytest.param([0, 0.1, 200], "?.!", id="but not to a higher total"),
        pytest.param([0, 0.1, 50], "?.!", id="nor to a lower one"),
        pytest.param([0, 5, 10, 170], "?...", id="a spell at a tenth"),
        pytest.param([0, 100, 0, 100, 0], "?.?.!", id="three setbacks"),
        pytest.param([80, 60, 40], "??!", id="three in a row"),
        pytest.param([-500], "!", id="an overflow"),
        pytest.param([-5, 100], "?.", id="a little below zero"),
    ],
)
def test_what_a_total_of_100_may_do(values, marks):
    assert meter().send(energy=values) == marks


def test_a_total_that_stays_low_for_an_hour_or_so_was_reset():
    marks = meter().send(energy=[0] * 12)
    assert (marks[:3], marks[-3:]) == ("???", "...")


def test_a_total_that_is_reset_each_midnight_is_no_fault():
    probe = Probe(HOUR)
    assert probe.send(energy=[hour / 2 for hour in range(24)] * 7).count("?") <= 6
    assert not probe.told


def test_hundreds_of_kilowatt_hours_are_no_slip_of_a_large_total():
    assert meter(10_000).send(energy=9500) == "?"


def test_a_net_total_may_run_below_zero_but_not_leap_there():
    assert meter(0.2).send(energy=[0.19, 0.18]) == ".."
    assert meter(-1000).send(energy=[-1005, -1010, -1500]) == "..!"


def test_a_zero_at_start_up_is_no_total():
    assert Probe().send(energy=[0, 0, 5000, 5000.1, 9000], power=0) == "....!"


def test_a_total_that_is_updated_late_may_book_hours_at_once():
    assert meter().send(energy=[100] * 12 + [150])[-1] == "."
    assert meter().send(energy=[100] * 144 + [500])[-1] == "!"


def test_after_a_silence_it_may_book_all_of_it_and_that_is_no_habit():
    assert meter().wait(DAY).send(energy=[400, 500]) == ".!"
    assert meter().wait(DAY).send(energy=5000) == "!"


@pytest.mark.parametrize(("watts", "possible", "impossible"), [(0, 100.6, 105), (22_000, 104, 120)])
def test_a_power_beside_it_bounds_the_gain(watts, possible, impossible):
    for total, mark in ((possible, "."), (impossible, "!")):
        probe = meter(power=0)
        assert probe.send(energy=[100, total], power=watts)[-1] == mark


def test_in_a_silence_anything_may_have_been_switched_on():
    assert meter(power=0).wait(2 * HOUR).send(energy=122, power=0) == "."


@pytest.mark.parametrize(("watts", "mark"), [(-6000, "."), (6000, "?")])
def test_a_total_may_fall_by_what_is_fed_back(watts, mark):
    assert meter(5, power=watts).send(energy=4, power=watts) == mark


def test_a_cloudburst_is_rain_and_a_metre_of_it_is_not():
    assert Probe().send(rain=[*range(10), 35, 60, 60, 1060]).lstrip(".") == "!"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([300], "leapt from 100 kWh to 300 kWh"),
        ([-500], "overflows"),
        ([80, 60, 40], "keeps falling back"),
    ],
)
def test_the_reason_says_what_the_total_did(values, words):
    probe = meter()
    probe.send(energy=values + values[-1:] * 6)
    assert words in probe.told


@pytest.mark.parametrize(("total", "mark"), [(340, "."), (1000, "!"), (-500, "!")])
def test_a_replaced_meter_is_adopted_but_not_a_slipped_point_or_an_overflow(total, mark):
    values = [round(total + step / 1000, 3) for step in range(4 * 144)]
    marks = meter().send(energy=values)
    assert (marks[2 * 144], marks[-1]) == ("!", mark)


def test_an_accepted_leap_counts_on_from_there():
    probe = meter()
    assert probe.send(energy=[1000, 1000.1]) == "!!"
    assert probe.command().send(energy=[1000.2, 1000.3]) == ".."


def run(probe, gains, watts=1000):
    """Send hourly gains beside a power that wavers, and return the total's marks."""
    start = probe.field("energy")["raw"] if probe.slots else 100
    totals = [round(total, 3) for total in accumulate(gains, initial=start)][1:]
    return probe.send(energy=totals, power=[watts + step % 7 for step in range(len(totals))])


def plug(hours=36):
    probe = Probe(HOUR)
    assert set(run(probe, [1] * hours)) == {"."}
    return probe


@pytest.mark.parametrize("gain", [0.1, 4], ids=["a tenth", "four times"])
def test_a_total_that_stops_agreeing_with_its_power_fails_until_it_agrees_again(gain):
    probe = plug()
    assert run(probe, [gain] * 8)[-3:] == "!!!"
    assert "but its power makes" in probe.told
    assert probe.passes("power")
    assert run(probe, [1] * 48)[-1] == "."


@pytest.mark.parametrize(
    "gains",
    [[0.7] * 8, [1.5] * 8, [0, 1, 1, 0, 1, 1]],
    ids=["a little less", "a little more", "an odd hour"],
)
def test_sampled_power_is_rough(gains):
    assert set(run(plug(), gains)) == {"."}


def test_a_total_that_stops_beside_a_live_power_fails():
    probe, watts = Probe(), [1000 + step % 7 for step in range(48 * 6)]
    totals = [round(100 + min(step, 36 * 6) / 6, 2) for step in range(48 * 6)]
    marks = probe.send(energy=totals, power=watts)
    assert (set(marks[: 36 * 6]), marks[-1]) == ({"."}, "!")


def test_an_hourly_total_that_stops_beside_a_live_power_fails():
    assert run(plug(), [0] * 24)[-1] == "!"


def test_a_total_that_never_agreed_for_long_measures_something_else():
    assert set(run(plug(hours=6), [0] * 30)) == {"."}


def test_an_accepted_disagreement_is_not_told_again():
    probe = plug()
    run(probe, [0.1] * 8)
    assert set(run(probe.command(), [0.1] * 48)) == {"."}


def test_a_total_may_rest_while_the_other_tariff_counts():
    probe, watts = Probe(HOUR), [1000 + hour % 7 for hour in range(96)]
    weekdays = [100.5 + min(hour, 48) for hour in range(96)]
    weekend = [50.5 + max(hour - 48, 0) for hour in range(96)]
    assert set(probe.send(energy_t1=weekdays, energy_t2=weekend, power=watts)) == {"."}
    assert probe.field("energy_t1")["quantity"] == "energy"
    assert not probe.told


def test_a_house_with_solar_panels_draws_and_feeds_back():
    watts = ([900, 1100] * 6 + [-1500, -1700] * 3 + [700, 800] * 3) * 5
    net = [round(total, 2) for total in accumulate((w / 1000 for w in watts), initial=500)][1:]
    drawn = [round(t, 2) for t in accumulate((max(w, 0) / 1000 for w in watts), initial=500)][1:]
    for totals in (net, drawn):
        assert set(Probe(HOUR).send(energy=totals, power=watts)) == {"."}
