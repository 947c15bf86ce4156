"""Steps, spikes and stillness in a sensor that has no peers, each beside its honest double."""

import math

import pytest

from tests.monitor.probe import Probe, around, seasoned, wave

HOUR, DAY = 3600, 86_400


def hygrometer():
    return seasoned("humidity", 50, 3, noise=0.3)


@pytest.mark.parametrize("level", [24, 16, 30])
def test_a_step_that_stays_is_never_passed_on(level):
    probe = seasoned()
    marks = probe.send(temperature=around(level, 12))
    assert "." not in marks
    assert set(marks[20:]) == {"!"}
    assert ("jumped" if level > 20 else "dropped") in probe.told
    assert probe.field("temperature")["value"] == pytest.approx(20, abs=0.5)
    assert probe.send(temperature=around(20, 8))[-1] == "."


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([24, 26.5, 28, 28.5, 28.6, 28.7], id="moves on"),
        pytest.param([16, 17.5, 18.5, 19.2, 19.6], id="sinks back"),
        pytest.param([21, 23, 26, 29, 29.5, 29.6], id="gathers speed"),
    ],
)
def test_a_step_that_is_part_of_a_move_costs_one_look_at_most(values):
    probe = seasoned()
    assert probe.send(temperature=values + around(values[-1], 6)).strip(".") in ("", "?")
    assert not probe.told


@pytest.mark.parametrize("level", [21, 19])
def test_a_step_too_small_to_matter_passes(level):
    assert set(seasoned().send(temperature=around(level, 12))) == {"."}


def test_a_coarse_last_digit_is_neither_a_step_nor_noise():
    probe = seasoned(swing=2, digits=0)
    assert set(probe.send(temperature=[20, 21] * 20 + [22] * 30)) == {"."}


def test_a_drop_that_no_air_can_make_fails_at_once_and_such_a_rise_may_be_a_fire():
    assert seasoned().send(temperature=-20) == "!"
    assert seasoned().send(temperature=[50, 75, 110]) == "?.."


@pytest.mark.parametrize(("level", "words"), [(2, "a tenth"), (68, "the °F figure")])
def test_a_slip_of_the_unit_is_named_and_neither_corrected_nor_adopted(level, words):
    probe = seasoned()
    marks = probe.send(temperature=wave(level, level / 30, 4, noise=0.05))
    assert set(marks[2:]) == {"!"}
    assert words in probe.told
    assert probe.field("temperature")["value"] is None


def test_near_zero_a_tenth_is_an_ordinary_step():
    assert set(seasoned(level=1.5).send(temperature=around(0.15, 6))) == {"."}


@pytest.mark.parametrize(("level", "outcomes"), [(26, ["adopted"]), (-12, [])])
def test_only_a_plausible_level_is_adopted(level, outcomes):
    probe = seasoned()
    marks = probe.send(temperature=wave(level, 1, 4, noise=0.04))
    assert (marks[2 * 144], marks[-1] == ".", probe.outcomes) == ("!", bool(outcomes), outcomes)


def test_the_repair_of_an_adopted_offset_is_no_new_fault():
    probe = seasoned()
    probe.send(temperature=wave(26, 1, 4, noise=0.04))
    assert set(probe.send(temperature=wave(20, 1, 1, noise=0.04))) == {"."}


def test_the_air_may_move_in_a_silence_but_not_anywhere():
    assert set(seasoned().wait(12 * HOUR).send(temperature=around(15, 6))) == {"."}
    assert seasoned().wait(HOUR).send(temperature=around(8, 6))[-1] == "!"


def test_a_bridges_cache_does_not_end_a_silence():
    probe = seasoned()
    last = probe.field("temperature")["raw"]
    assert set(probe.wait(12 * HOUR).send(temperature=[last] * 3 + around(15, 6))) == {"."}


def test_a_new_sensor_is_given_time_unless_its_step_is_glaring():
    assert set(Probe().send(temperature=around(20, 2) + around(24, 3))) == {"."}
    assert Probe().send(temperature=around(20, 2) + around(2, 1))[-1] == "!"


def test_a_step_that_is_its_daily_habit_passes_at_once():
    probe, airing = seasoned(), [16, 14.5, 16.5, 18, 19, 19.5]
    days = [probe.send(temperature=airing + around(20, 23)) for _ in range(5)]
    assert set(days[-1]) == {"."}
    assert not probe.told


def test_but_not_for_long_if_it_then_stays():
    probe = seasoned()
    for _ in range(5):
        probe.send(temperature=[16, 14.5, 16.5, 18, 19, 19.5, *around(20, 23)])
    assert probe.send(temperature=around(16, 6))[-1] == "!"


def test_steam_may_hang_in_a_bathroom_for_hours_but_not_all_day():
    probe = hygrometer()
    marks = probe.send(humidity=around(85, 3, noise=1) + list(range(84, 50, -2)))
    assert set(marks[3:]) == {"."}
    assert not probe.told
    assert hygrometer().send(humidity=around(85, 12, noise=0.3))[-1] == "!"


def test_a_hygrometer_that_leaps_to_its_top_and_stays_there_fails_sooner():
    assert hygrometer().send(humidity=[100] * 18)[-1] == "!"


def test_fog_may_hold_a_hygrometer_at_its_top_but_not_through_warm_days():
    def at_the_top(swing):
        probe = Probe()
        probe.send(humidity=wave(80, 12, 3, 0.3), temperature=wave(10, 4, 3, 0.05))
        probe.send(humidity=list(range(80, 100)), temperature=around(10, 20 / 6))
        return probe.send(humidity=100, temperature=wave(10, swing, 2, 0.05))

    assert set(at_the_top(swing=1)) == {"."}
    marks = at_the_top(swing=6)
    assert (set(marks[:72]), marks[-1]) == ({"."}, "!")


def spiked(hours_apart, size, count):
    return ([20 + size, *around(20, hours_apart)]) * count


@pytest.mark.parametrize("size", [6, -6])
def test_a_lone_spike_is_dropped_and_nobody_is_told(size):
    probe = seasoned()
    assert probe.send(temperature=spiked(6, size, 1)).rstrip(".") == "?"
    assert not probe.told


def test_spikes_hours_apart_are_a_fault_and_days_apart_are_not():
    often, seldom = seasoned(), seasoned()
    marks = often.send(temperature=spiked(2, 6, 6))
    assert "." not in marks[::13]
    assert "keeps leaping" in often.told
    assert often.send(temperature=around(20, 36))[-1] == "."
    assert "!" not in seldom.send(temperature=spiked(48, 6, 3))


def test_noise_fails_and_is_averaged_out_but_a_slight_flicker_passes():
    probe = seasoned()
    assert probe.send(temperature=around(20, 12, noise=1.5))[-1] == "!"
    assert probe.field("temperature")["value"] == pytest.approx(20, abs=1)
    assert set(seasoned().send(temperature=around(20, 12, noise=0.25))) == {"."}


def test_a_new_cycle_stops_being_a_fault_but_two_sources_on_one_topic_never_do():
    cycle, shared = seasoned(), seasoned()
    assert cycle.send(temperature=[21, 19] * 2 * 144)[-1] == "."
    assert shared.send(temperature=[27, 13] * 2 * 144)[-1] == "!"
    assert (cycle.outcomes, shared.outcomes) == (["adopted"], [])
    assert shared.field("temperature")["value"] is None


def test_a_greenhouse_may_flicker_where_a_room_may_not():
    def flicker(probe):
        return probe.send(temperature=[20.6, 19.4] * 36)

    assert set(flicker(seasoned(swing=10))) == {"."}
    assert flicker(seasoned())[-1] == "!"


def test_a_fine_sensor_that_stops_is_stuck_sooner_than_a_coarse_one():
    def hours(**sensor):
        marks = seasoned(**sensor).send(temperature=[20] * 3 * 144)
        return marks.index("!") / 6 if "!" in marks else math.inf

    assert 1 <= hours(digits=2) <= 6
    assert hours(digits=2) < hours(digits=1) < 24 < hours(digits=0)


def test_a_hang_that_ended_is_no_excuse_for_the_next():
    probe = seasoned()
    first = probe.send(temperature=[20] * 144).index("!")
    assert probe.send(temperature=wave(20, 1, 2, noise=0.04))[-1] == "."
    assert probe.send(temperature=[20] * 144).index("!") <= first + 6


def test_an_accepted_stillness_is_not_told_again_the_next_day():
    probe = seasoned()
    assert probe.send(temperature=[20] * 144)[-1] == "!"
    probe.command().send(temperature=wave(20, 1, 1, noise=0.04))
    assert set(probe.send(temperature=[20] * 144)) == {"."}


def test_what_has_never_moved_cannot_have_stopped():
    assert set(Probe().send(temperature=[21] * 4 * 144)) == {"."}


def test_the_air_pressure_may_fall_in_a_storm_but_not_step():
    def barometer():
        return seasoned("pressure", 1013, 2, noise=0.05)

    assert set(barometer().send(pressure=[1013 - step / 2 for step in range(70)])) == {"."}
    assert barometer().send(pressure=around(1003, 4))[-1] == "!"


def test_a_sensor_that_was_always_noisy_may_stay_so():
    probe = Probe()
    assert "!" not in probe.send(temperature=wave(20, 1, 6, noise=0.7))[2 * 144 :]


def test_accepted_noise_is_not_told_again():
    probe = seasoned()
    assert probe.send(temperature=[21, 19] * 18)[-1] == "!"
    assert set(probe.command().send(temperature=[21, 19] * 72)) == {"."}
