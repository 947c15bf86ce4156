"""The rules that a channel applies for all of its checks."""

from math import inf, nan

import pytest

from agent.monitor.check import FAIL, SLIGHT, SUSPECT
from agent.monitor.checks.balance import Balance
from agent.monitor.checks.baseline import Baseline
from agent.monitor.checks.code import Code
from agent.monitor.checks.counter import Counter
from agent.monitor.checks.drift import Drift
from agent.monitor.checks.gross_range import GrossRange
from agent.monitor.checks.jump import Jump
from agent.monitor.checks.missing import Missing
from agent.monitor.checks.noise import Noise
from agent.monitor.envelope import Envelope
from agent.vocabulary import DAY, HOUR, Certainty
from tests.monitor.rules.probe import Probe, new

GUESSED = Certainty.GUESSED


def test_a_sample_that_is_screened_out_goes_no_further():
    probe = Probe(checks=(GrossRange(), jump := Jump()))
    assert probe.send(-127) == "!"
    assert (probe.channel.value, jump.flag) == (20, 0)


@pytest.mark.parametrize("value", [1e30, -1e30, nan])
def test_what_is_no_measurement_is_suspect_even_without_checks(value):
    probe = Probe()
    probe.send(value)
    assert probe.channel.value == 20
    assert probe.channel.is_suspect


def test_the_worst_flag_counts():
    assert Probe(checks=(Noise(flag=FAIL), Drift(flag=SLIGHT))).send(20) == "!"


def test_the_first_glitch_of_a_slot_is_remembered_and_a_blank_is_none():
    probe = Probe(checks=(Missing(), GrossRange(), Code()))
    probe.send(nan, nan, nan, 20)
    assert not probe.channel.has_failed
    assert probe.channel.reasons() == []
    probe.send(85, -127, 20)
    assert probe.channel.has_failed
    assert probe.channel.reasons() == ["temperature read 85 °C, a known error code"]


def test_only_a_suspicion_of_a_proven_quantity_gives_a_reason():
    assert Probe(Missing(flag=SLIGHT), flag=SLIGHT).channel.reasons() == []
    assert Probe(Missing(flag=FAIL), certainty=GUESSED).channel.reasons() == []


def test_a_guess_that_has_fitted_once_may_accuse():
    assert new(GrossRange(), certainty=GUESSED).send(20, 500) == ".!"


def test_a_guess_that_fails_first_is_withdrawn_until_it_has_fitted_twelve_times():
    probe = new(GrossRange(), certainty=GUESSED)
    assert probe.send(500, *[20] * 11, 500) == "." * 13
    assert not probe.channel.glitch
    assert not probe.channel.is_climate
    probe.channel.refresh_flag()
    assert not probe.channel.flag
    probe.send(20)
    assert probe.channel.is_unproven
    assert probe.send(*[20] * 11, 500) == "." * 11 + "!"


def test_a_blank_neither_fits_a_guess_nor_withdraws_it_and_nor_does_a_suspicion():
    probe = new(Missing(), certainty=GUESSED)
    assert probe.send(nan, nan, nan) == "..."
    assert probe.channel.is_unproven
    assert not probe.channel.withdrawn
    probe.send(20)
    assert not probe.channel.is_unproven
    probe = new(Counter(), "energy", certainty=GUESSED)
    probe.send(100, 0)
    assert not probe.channel.withdrawn


@pytest.mark.parametrize(
    ("values", "is_proven"),
    [
        pytest.param([10, 11, 12, 13, 14, 15, 16], True, id="six rises"),
        pytest.param([10, 11, 12, 12, 13, 14, 15, 16], True, id="with a rest"),
        pytest.param([10, 11, 12, 13, 14, 15, 15], False, id="five"),
        pytest.param([10, 11, 12, 11.9, 13, 14, 15, 16], False, id="with a fall"),
    ],
)
def test_a_guessed_total_must_rise_six_times(values, is_proven):
    probe = new(Counter(), "energy", certainty=GUESSED)
    probe.send(*values)
    assert probe.channel.is_unproven != is_proven
    assert probe.send(9000) == ("!" if is_proven else ".")


def test_a_withdrawn_level_may_fall_while_it_fits():
    probe = new(GrossRange(), certainty=GUESSED)
    assert probe.send(500, *range(32, 20, -1), 500)[-1] == "!"


def test_a_silence_lasts_through_six_cached_repeats_or_until_the_value_moves():
    probe = Probe()
    probe.send(20)
    assert probe.channel.unseen == 0
    probe.send(20, after=DAY), probe.send(*[20] * 5)
    assert probe.channel.unseen == DAY
    probe.send(20)
    assert probe.channel.unseen == 0
    probe.send(20, after=DAY), probe.send(21)
    assert probe.channel.unseen == 0


@pytest.mark.parametrize(
    ("before", "value", "after"),
    [(0, 20.5, 0.5), (0.5, 20.1, 0.1), (0.5, 25, 0.51), (0.5, 20 + 1e-12, 0.5)],
)
def test_the_resolution_falls_at_once_and_grows_slowly(before, value, after):
    probe = Probe(resolution=before)
    probe.send(value)
    assert probe.channel.resolution == pytest.approx(after)


def test_the_mean_step_learns_slowly_and_not_under_suspicion():
    probe = Probe(Jump())
    assert probe.send(20.3, 25) == ".?"
    assert probe.channel.mean_step == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("usual", "gap", "then"),
    [
        pytest.param(60, 1500, 1500, id="a short gap is taken at once"),
        pytest.param(60, DAY, 1800, id="an outage counts as half an hour"),
        pytest.param(HOUR, DAY, 2 * HOUR, id="or as twice the usual gap"),
        pytest.param(0, 5 * HOUR, 5 * HOUR, id="the first gap counts in full"),
        pytest.param(0, 9 * DAY, DAY, id="up to a day"),
        pytest.param(HOUR, 2592, 3564, id="it fades over three days"),
        pytest.param(DAY, DAY / 2, 0.98 * DAY, id="but by a fiftieth a report at most"),
    ],
)
def test_the_usual_gap(usual, gap, then):
    probe = Probe(usual_gap=usual)
    probe.send(20, after=gap)
    assert probe.channel.usual_gap == pytest.approx(then)


def test_the_agents_own_break_is_no_gap_of_the_sensor():
    for gap, counted in ((DAY, 600), (60, 60)):
        probe = Probe(missed=True)
        probe.send(20, after=gap)
        assert probe.channel.age == 60 * DAY + counted


def test_the_first_sample_has_no_gap():
    probe = new()
    probe.send(20)
    assert probe.channel.age == probe.channel.mean_gap == 0
    probe.send(20, 20)
    assert probe.channel.mean_gap == 600


def test_a_fault_is_timed_while_it_lasts():
    probe = Probe(Jump())
    assert probe.send(-10, -10) == "!!"
    assert probe.channel.fault_seconds == 1200
    probe.send(20)
    assert probe.channel.fault_seconds == 0


@pytest.mark.parametrize(
    ("state", "reports", "level"),
    [
        pytest.param({}, 35, 0, id="news waits"),
        pytest.param({}, 36, 1, id="six hours, and counts half"),
        pytest.param({"days": 0.5}, 11, 2, id="on the first day sooner, and in full"),
        pytest.param({"distrusted": True}, 36, 0, id="not while distrusted"),
        pytest.param({"tainted": True}, 36, 0, id="nor after a fault"),
    ],
)
def test_envelopes_learn(state, reports, level):
    probe = Probe(Noise(reversals=Envelope(pending=2)), **state)
    probe.send(*[20] * reports)
    assert probe.check.reversals.level == level


def test_a_failure_taints_the_news():
    probe = Probe(Noise(flag=FAIL))
    probe.send(20)
    assert probe.channel.tainted


@pytest.mark.parametrize(
    ("samples", "age", "is_warm"),
    [(48, 48, True), (47, 47, False), (2, DAY, True), (18, 17 * HOUR, True), (17, 57600, False)],
)
def test_warm_up_takes_48_samples_or_a_day_or_something_between(samples, age, is_warm):
    assert Probe(samples=samples, age=age).channel.is_warm == is_warm


def test_only_a_smooth_quantity_that_does_not_switch_is_climate():
    channels = [Probe(quantity=name).channel for name in ("humidity", "voltage", "current")]
    assert [channel.is_climate for channel in channels] == [True, False, False]


@pytest.mark.parametrize(
    ("checks", "state", "is_doubted"),
    [
        ((), {"distrusted": True}, True),
        ((Jump(flag=SUSPECT),), {"flag": SUSPECT}, True),
        ((Jump(flag=SUSPECT),), {"certainty": GUESSED}, False),
        ((Code(flag=FAIL), Jump(flag=SLIGHT)), {"flag": FAIL}, False),
        ((Code(flag=FAIL),), {"flag": FAIL, "distrusted": True}, True),
    ],
)
def test_doubt_is_what_the_next_sample_alone_would_not_show(checks, state, is_doubted):
    assert Probe(checks=checks, **state).channel.is_doubted == is_doubted


@pytest.mark.parametrize(("usual", "outage", "lapse"), [(60, 1800, 6 * HOUR), (7200, 14400, 43200)])
def test_outage_and_lapse_are_in_usual_gaps_with_a_least_time(usual, outage, lapse):
    channel = Probe(every=usual).channel
    assert channel.outage == outage
    assert (channel.has_lapsed(lapse), channel.has_lapsed(lapse + 1)) == (False, True)


@pytest.mark.parametrize(
    ("state", "floor", "learned"),
    [
        pytest.param({}, 1, 1, id="mature"),
        pytest.param({"limit_factor": 1.5}, 1.5, 1.5, id="low sensitivity"),
        pytest.param({"days": 0}, 2, 3, id="new"),
        pytest.param({"days": 1, "every": HOUR}, 1.5, 2, id="a day old"),
        pytest.param({"days": 0, "every": 60}, 1.1, 3, id="new and fast"),
    ],
)
def test_limits_are_wider_while_it_is_young(state, floor, learned):
    channel = Probe(**state).channel
    assert (channel.limit(1, 0), channel.limit(0, 1)) == pytest.approx((floor, learned))


@pytest.mark.parametrize(
    ("days", "swing", "factor"), [(0, 0, 2), (3.5, 0, 1.414), (60, 0, 1), (60, 6.75, 3)]
)
def test_uncertainty_is_that_of_youth_or_of_a_wide_swing(days, swing, factor):
    channel = Probe(days=days).expect(swing=swing).channel
    assert channel.uncertainty == pytest.approx(factor, abs=0.001)


def test_a_switch_begins_or_ends_at_off():
    on, off = Probe(quantity="power", value=500), Probe(quantity="power", value=3)
    found = on.channel.switches_at(3), off.channel.switches_at(500), on.channel.switches_at(30)
    assert found == (True, True, False)


def test_siblings_are_the_devices_other_channels_of_a_quantity():
    probe = Probe()
    other, _ = Probe(on=probe), Probe(quantity="humidity", on=probe)
    assert probe.channel.siblings("temperature") == [other.channel]


def test_accepting_leaves_the_checks_that_do_not_object_as_they_are():
    probe = Probe(checks=(Noise(flag=FAIL), balance := Balance(seconds_agreed=DAY)), flag=FAIL)
    probe.channel.accept()
    assert (probe.channel.flag, balance.seconds_agreed) == (0, DAY)


@pytest.mark.parametrize(("check", "samples"), [(Jump, 1), (Baseline, 8641)])
def test_a_check_that_was_off_has_to_warm_up_if_it_learns(check, samples):
    restored = new(check()).channel
    restored.restore(Probe().channel.snapshot())
    assert restored.samples == samples


def test_a_channel_that_was_saved_without_samples_or_a_forecast_gains_none():
    restored = new(Jump()).channel
    restored.restore(new(forecast=None).channel.snapshot())
    assert (restored.samples, restored.measured, restored.forecast.witnesses) == (0, -inf, 0)


def test_a_check_that_objects_gives_the_reason():
    probe = Probe(Missing())
    probe.send(nan)
    assert probe.channel.reasons() == ["temperature has no value"]


def test_a_check_takes_up_what_it_had_found():
    restored = new(Missing()).channel
    restored.restore(Probe(Missing(flag=FAIL, blanks=3)).channel.snapshot())
    assert (restored.flag, restored.checks[0].blanks) == (FAIL, 3)


def test_a_guessed_total_may_rest_at_a_fraction_and_is_believed_at_once_beside_a_power():
    probe = new(Counter(), "energy", certainty=GUESSED)
    probe.send(*[10.5] * 6)
    assert not probe.channel.is_unproven
    probe = new(Counter(), "energy", certainty=GUESSED, on=Probe(quantity="power"))
    probe.send(10)
    assert not probe.channel.is_unproven


@pytest.mark.parametrize(("samples", "mean"), [(0, 1), (4, 0.25)])
def test_the_mean_step_is_a_plain_mean_at_first(samples, mean):
    probe = Probe(samples=samples)
    probe.send(21)
    assert probe.channel.mean_step == mean


@pytest.mark.parametrize(
    ("quantity", "last", "raw", "has_run_away"),
    [
        ("temperature", 140, 155, True),
        ("temperature", -50, -65, True),
        ("temperature", 20, -127, False),
        ("temperature", 20, 25, False),
        ("voltage", 1490, 1510, False),
    ],
)
def test_a_runaway_is_air_that_glides_out_of_its_range(quantity, last, raw, has_run_away):
    assert Probe(None, quantity, last, raw=raw).channel.has_run_away == has_run_away


@pytest.mark.parametrize(
    ("state", "may_rest"),
    [
        pytest.param({"mean_step": 0.14}, True, id="one digit at a time"),
        pytest.param({"mean_step": 0.16}, False, id="more"),
        pytest.param({"mean_step": 0}, False, id="it has never moved"),
        pytest.param({"mean_step": 0.1, "days": 0.1}, False, id="too new to tell"),
        pytest.param({"quantity": "power", "value": 3}, True, id="standby"),
    ],
)
def test_who_may_rest(state, may_rest):
    assert Probe(**state).channel.may_rest == may_rest
