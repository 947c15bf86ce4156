"""Unless a test says otherwise, a thermometer has read 20 °C and reports every ten minutes."""

from math import isnan

import pytest

from agent.monitor.checks.jump import Jump
from agent.monitor.envelope import Envelope
from agent.vocabulary import DAY, HOUR
from tests.monitor.rules.probe import Probe

AFTER_AN_HOUR = "??????!"
LONG_SILENCE = 9600  # sixteen reports, which widens the limits four times


def stays(value, times=7):
    return [value] * times


def failed(level=23, **state):
    probe = Probe(Jump(), **state)
    assert probe.send(*stays(level))[-1] == "!"
    return probe


def test_it_suits_only_a_smooth_quantity():
    probes = Probe(), Probe(quantity="power")
    assert [Jump.suits(one.channel.field, one.channel.prior) for one in probes] == [True, False]


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        pytest.param(stays(23), AFTER_AN_HOUR, id="a step that stays fails after an hour"),
        pytest.param(stays(17), AFTER_AN_HOUR, id="so does a drop"),
        pytest.param([20.35], ".", id="a fifth of a tolerance and a digit are no step"),
        pytest.param([21.4], "~", id="a step within the tolerance is passed on"),
        pytest.param(stays(21.8, 8), "??????~.", id="one just beyond is withheld, but cannot fail"),
        pytest.param([20.39, 21.39], "..", id="a step that continues a move is none"),
        pytest.param([20.39, 20.39, 21.39], "..~", id="a rest ends the move"),
        pytest.param([20.5, 24.5], "~?", id="a much larger step replaces the one that is watched"),
        pytest.param([23, 23.9], "?.", id="a reading that moves on is life"),
        pytest.param([23, 23.7], "??", id="a last digit is no moving on"),
        pytest.param([*stays(23, 4), 23.9, 24.8], "?????.", id="later it must move on by half"),
        pytest.param(
            [23, 23.6, *stays(23, 17)], "?" * 18 + "!", id="the furthest that it strayed counts"
        ),
        pytest.param(
            [*stays(23, 6), 22], "??????.", id="a step that has faded after an hour is life"
        ),
        pytest.param([*stays(23, 4), 22], "?????", id="fading does not count before that"),
        pytest.param([*stays(23, 6), 22.2], "???????", id="nor does a little of it"),
        pytest.param([23, 20], "?.", id="a step that snaps back is let go"),
        pytest.param(
            [23, 20.3, 20.3, *stays(23, 4)], "?..???!", id="the next one then gets a short look"
        ),
        pytest.param([23, 20, 20, 23, *stays(23.6, 3)], "?..???!", id="even if it wanders"),
        pytest.param(
            [21, 20, 20, *stays(23)], "~.." + AFTER_AN_HOUR, id="a slight one does not shorten it"
        ),
        pytest.param([-10], "!", id="an impossible drop fails at once"),
        pytest.param([50, 50], "?!", id="an impossible rise gets a second look"),
        pytest.param([50, 60], "?.", id="and is a fire if it goes on"),
        pytest.param([2, 2], "?!", id="a tenth of the truth fails at the second look"),
        pytest.param([*stays(21.8, 8), 20], "??????~..", id="undoing a doubtful step is a return"),
        pytest.param([*stays(21.8, 8), 19], "??????~.?", id="a step of another size is none"),
        pytest.param([23, 23.9, 23.9, 20.9], "?..?", id="a short look leaves no doubt"),
        pytest.param([*stays(21, 8), 20], "~~~~~~~.~", id="nor does a slight step"),
    ],
)
def test_steps(values, flags):
    assert Probe(Jump()).send(*values) == flags


def test_a_doubt_ends_after_three_days():
    probe = Probe(Jump())
    probe.send(*stays(21.8, 8))
    probe.channel.age += 4 * DAY
    assert probe.send(20) == "?"


def test_a_coarse_last_digit_is_no_step_up_to_a_tolerance():
    assert Probe(Jump(), resolution=1).send(21) == "."
    assert Probe(Jump(), resolution=5).send(25) == "?"


def test_near_zero_a_tenth_is_an_ordinary_step():
    assert Probe(Jump(), value=3).send(*stays(0.3)) == AFTER_AN_HOUR


def test_a_fast_sensor_fails_after_ten_reports_but_a_slight_step_is_watched_on():
    assert Probe(Jump(), every=60).send(*stays(23, 11)) == "?" * 10 + "!"
    probe = Probe(Jump(), every=60)
    assert probe.send(*stays(21, 11), 21.4) == "~" * 11 + "."


def test_an_echo_is_neither_a_report_nor_a_rest():
    probe = Probe(Jump())
    assert probe.send(23) + probe.send(*stays(23, 11), after=1) == "?" * 12
    probe = Probe(Jump())
    assert probe.send(20.39) + probe.send(20.39, after=1) + probe.send(21.39) == "..."


def test_switching_off_and_on_is_no_step():
    assert Probe(Jump(), "voltage", 230).send(0, 0, 230, 230, 180) == "....?"


def test_nothing_is_judged_while_warming_up():
    probe = Probe(Jump(), days=0.1)
    assert probe.send(30) == "."
    assert probe.check.rises.pending == 10


def test_a_young_sensor_has_wider_limits_unless_it_began_with_a_history():
    assert Probe(Jump(), days=1).send(22) == "~"
    assert Probe(Jump(), days=1, studied=30 * DAY).send(22) == "?"


def test_a_habitual_step_is_passed_on_and_fails_only_after_three_hours():
    probe = Probe(Jump(rises=Envelope(3))).expect(20, residual=3.5)
    assert probe.send(*stays(23.5, 19)) == "~" * 18 + "!"
    assert isnan(probe.channel.good)
    assert probe.channel.forecast.residual == 0


def test_a_withheld_step_leaves_the_last_good_reading():
    assert failed().channel.good == 20


@pytest.mark.parametrize(("expected", "residual"), [(19.5, 0.5), (float("nan"), 0)])
def test_a_conviction_takes_the_residual_back_to_before_the_step(expected, residual):
    probe = Probe(Jump()).expect(expected, residual=1.5)
    probe.send(21)
    probe.check.convict(probe.channel)
    assert probe.channel.forecast.residual == residual


def test_a_habit_has_a_direction_and_may_be_gross():
    assert Probe(Jump(rises=Envelope(3))).send(16.5) == "?"
    assert Probe(Jump(falls=Envelope(3))).send(16.5) == "~"
    assert Probe(Jump(rises=Envelope(30))).send(50, 50) == "~~"


def test_a_step_of_a_size_that_has_stayed_honestly_before_does_not_fail():
    probe = Probe(Jump(lasting=Envelope(3)))
    assert probe.send(*stays(23.5)) == "??????~"
    assert probe.check.lasting.pending == 3.5


@pytest.mark.parametrize(("habit", "spread", "last"), [(3, 1.2, "."), (3, 0.1, "!"), (0, 2, "!")])
def test_a_fast_mover_that_nothing_predicts_has_a_wider_floor(habit, spread, last):
    probe = Probe(Jump(rises=Envelope(habit))).expect(spread=spread, witnesses=0)
    assert probe.send(*stays(22.8, 19))[-1] == last


def test_a_surge_is_passed_on_after_a_short_look_and_fails_after_five_hours():
    assert Probe(Jump(), "humidity", 45).send(*stays(70, 31)) == "???" + "~" * 27 + "!"


def test_a_surge_that_stayed_does_not_become_a_habit_of_staying():
    probe = Probe(Jump(lasting=Envelope(30)), "humidity", 45)
    assert probe.send(*stays(70, 32))[-2:] == "~."
    assert probe.check.lasting.pending == 0


def test_a_step_towards_what_peers_expect_is_none_and_the_own_mean_must_be_much_nearer():
    assert Probe(Jump()).expect(21.8).send(23) == "."
    assert Probe(Jump()).expect(21.8, witnesses=0).send(23) == "?"
    assert Probe(Jump()).expect(mean=22.5, witnesses=0).send(23) == "."


@pytest.mark.parametrize(
    ("expected", "value", "flags"),
    [(22, 23, "......"), (21.2, 23, "?????!"), (21.2, 24.2, "?????!"), (18.8, 21.8, "?????!")],
)
def test_peers_excuse_a_step_if_they_make_half_and_else_may_carry_it_along(expected, value, flags):
    probe = Probe(Jump()).expect(20)
    probe.send(23)
    assert probe.expect(expected).send(*stays(value, 6)) == flags


def test_a_distrusted_sensor_may_be_returning_unless_the_model_knows_better():
    assert Probe(Jump(), distrusted=True).send(23) == "."
    assert Probe(Jump(), distrusted=True).expect(20).send(23) == "?"


def test_limits_widen_with_the_root_of_a_silence():
    assert Probe(Jump()).send(25, after=LONG_SILENCE) == "~"
    assert Probe(Jump()).send(27, after=LONG_SILENCE) == "?"


def test_a_usual_gap_or_ten_minutes_is_no_silence_and_haste_narrows_nothing():
    assert Probe(Jump(), every=HOUR).send(22) == "?"
    assert Probe(Jump(), every=10).send(22, after=600) == "?"
    assert Probe(Jump()).send(21, after=10) == "~"


def test_a_cached_repeat_does_not_end_a_silence():
    probe = Probe(Jump())
    assert probe.send(20, after=LONG_SILENCE) + probe.send(23) == ".~"


def test_a_silence_ends_a_move_and_is_no_look():
    probe = Probe(Jump())
    assert probe.send(20.39) + probe.send(21.39, after=2000) == ".~"
    probe = Probe(Jump())
    assert probe.send(23) + probe.send(23, after=2 * HOUR) == "??"


def test_after_a_silence_the_step_is_from_what_peers_expect():
    assert Probe(Jump()).expect(10).send(21, after=LONG_SILENCE) == "?"
    assert Probe(Jump()).expect(25).send(25, after=LONG_SILENCE) == "."


def test_no_silence_excuses_an_impossible_distance_from_the_peers():
    assert Probe(Jump()).expect(20).send(40, after=365 * DAY) == "~"
    assert Probe(Jump()).expect(20).send(50, after=365 * DAY) == "?"


def test_a_step_after_a_silence_is_learned_at_its_narrowed_size():
    probe = Probe(Jump())
    probe.send(24, after=LONG_SILENCE)
    probe.send(*stays(24, 6))
    assert probe.check.rises.pending == probe.check.lasting.pending == 1


@pytest.mark.parametrize(
    ("level", "values", "flags"),
    [
        pytest.param(23, [21.4], ".", id="more than half way back"),
        pytest.param(23, [21.6], "!", id="less than half"),
        pytest.param(23, [23.4, 21.6], "!!", id="a long step, but not back"),
        pytest.param(23, [16.5], "!", id="far beyond"),
        pytest.param(23, [17.5], ".", id="a little beyond"),
        pytest.param(30, [24], "!", id="half way, but still far off"),
        pytest.param(23, [27, 24], "!.", id="undone exactly, wherever the room went"),
        pytest.param(23, [40, 37], "!!", id="but not at an implausible level"),
        pytest.param(23, [22.5, 22, *stays(21.4, 4)], "!!!!!.", id="gradually, for a while"),
    ],
)
def test_a_fault_lasts_until_the_reading_returns(level, values, flags):
    assert failed(level).send(*values) == flags


def test_a_gradual_return_takes_four_hours_at_most_and_silence_is_none():
    probe = failed()
    probe.check.seconds = 2 * DAY
    assert probe.send(22, *stays(21.4, 25)) == "!" * 25 + "."
    probe = failed()
    assert probe.send(22.5, 22) + probe.send(21.4, after=DAY) == "!!!"


def test_a_return_is_to_the_estimate_within_its_margin_or_a_tolerance():
    assert failed(30).expect(24, margin=0.1).send(24.5) == "."
    assert failed(30).expect(20, margin=2.5).send(24) == "."


def test_only_a_plausible_level_can_be_adopted():
    assert failed(30).is_adoptable
    assert not failed(10, value=30).is_adoptable
    assert not failed(23).expect(0, margin=0.1).is_adoptable
    assert not failed(40).expect(39, margin=0.1).is_adoptable
    assert not failed(1, value=10).is_adoptable


def test_the_reason_tells_the_step_its_likely_cause_and_its_age():
    probe = Probe(Jump())
    probe.send(2)
    assert probe.reason == "dropped from 20 °C to 2 °C (about a tenth)"
    assert failed().reason == "jumped from 20 °C to 23 °C 60 min ago, and reads 23 °C"


def test_a_step_is_news_for_three_of_its_gaps_or_ticks_after_the_short_look():
    assert Probe(Jump(), every=1800).send(*stays(21.8, 5)) == "??~~."
    probe = Probe(Jump(), every=60)
    probe.send(*stays(21, 50))
    assert probe.check.movement(probe.channel) == 1
    probe = failed()
    assert probe.check.movement(probe.channel) == probe.evidence == 0


@pytest.mark.parametrize(
    ("values", "state", "evidence"),
    [
        pytest.param(stays(21, 4), {}, 2.18, id="a slight step that stayed"),
        pytest.param(stays(21, 3), {}, 0, id="not yet"),
        pytest.param([23], {}, 0, id="a withheld step"),
        pytest.param([23, 23], {}, 7.03, id="that is confirmed"),
        pytest.param([23, 23.6], {}, 5.97, id="and has strayed"),
        pytest.param(stays(21, 4), {"mean_step": 0.35}, 0.82, id="a sensor of large steps"),
        pytest.param(stays(21, 4), {"days": 1.75}, 0.85, id="a young sensor"),
        pytest.param(stays(21, 4), {"days": 1.75, "studied": 1e7}, 0.85, id="with a history"),
    ],
)
def test_evidence_for_a_crowd(values, state, evidence):
    probe = Probe(Jump(), **state)
    probe.send(*values)
    assert probe.evidence == pytest.approx(evidence, abs=0.03)


def test_a_step_after_a_silence_is_no_evidence_for_a_crowd():
    probe = Probe(Jump())
    assert probe.send(21, after=1500) + probe.send(21, 21, 21) == "~~~~"
    assert probe.evidence == 0


def test_two_steps_in_a_row_that_end_at_a_slip_are_one():
    assert Probe(Jump()).send(44, 68, 68) == "??!"
    assert Probe(Jump()).send(62, 68) == "?!"
    probe = Probe(Jump(), value=21).expect(20)
    assert probe.send(44, after=LONG_SILENCE) + probe.send(68) == "?."


@pytest.mark.parametrize(
    ("state", "value", "flag"),
    [
        pytest.param({}, 2, "?", id="a tenth"),
        pytest.param({}, -20, "!", id="an impossible drop"),
        pytest.param({"mean_step": 2}, 2, ".", id="but only out of calm"),
        pytest.param({"samples": 5}, 2, ".", id="of six samples"),
    ],
)
def test_a_glaring_step_is_doubted_even_while_warming_up(state, value, flag):
    assert Probe(Jump(), days=0.1, **state).send(value) == flag


@pytest.mark.parametrize(("value", "flag", "shift"), [(17.5, ".", 0), (18, "?", 3)])
def test_a_step_that_undoes_an_adoption_is_a_repair(value, flag, shift):
    probe = Probe(Jump(), adopted_shift=3)
    assert (probe.send(value), probe.channel.adopted_shift) == (flag, shift)


def test_after_two_recent_bursts_a_withheld_step_gets_one_look():
    assert Probe(Jump()).send(*[23, 23, 20, 20] * 2, 23, 23) == "??..??..?!"
    assert Probe(Jump()).send(*[50, 50, 20, 20] * 2, 23, 23) == "?!..?!..?!"
    assert Probe(Jump(bursts=2)).send(*stays(23)) == AFTER_AN_HOUR
    habitual = Jump(bursts=2, snapped_at=60 * DAY, rises=Envelope(3))
    assert Probe(habitual).send(*stays(23.5, 4)) == "~~~!"


def test_a_surge_that_is_pinned_at_the_rail_fails_after_an_hour_and_a_half():
    assert Probe(Jump(), "humidity", 45).send(*stays(100, 10)) == "???~~~~~~!"
    assert Probe(Jump(), "humidity", 45).send(100, *stays(97, 9)) == "???~~~~~~~"


def test_a_harmless_step_that_a_crowd_convicted_is_let_go_after_eight_hours():
    probe = Probe(Jump())
    probe.send(21)
    probe.check.convict(probe.channel)
    assert probe.send(*stays(21, 48)) == "!" * 47 + "."


@pytest.mark.parametrize(
    ("size", "after", "learned"), [(4, 600, 3.4), (10, LONG_SILENCE, 2.125), (20, 600, 0)]
)
def test_a_plausible_step_that_failed_and_then_faded_is_learned(size, after, learned):
    probe = Probe(Jump())
    probe.send(20 + size, after=after)
    flags = probe.send(*stays(20 + size, 6), 20 + 0.7 * size, 20 + 0.35 * size, *stays(20, 5))
    assert (flags[5], flags[-1]) == ("!", ".")
    assert (probe.check.lasting.level, probe.check.rises.level) == pytest.approx((learned,) * 2)


def test_a_boiler_that_goes_off_gets_a_second_look():
    probe = Probe(Jump())
    probe.channel.value, probe.channel.forecast.mean = 85, 55
    probe.channel.forecast.expected, probe.channel.forecast.witnesses = 70, 0
    assert probe.send(50, 40) == "?."
