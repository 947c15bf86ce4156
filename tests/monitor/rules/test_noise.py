"""Unless a test says otherwise, a thermometer has read 20 °C and reports every ten minutes."""

import pytest

from agent.monitor.checks.noise import Noise
from agent.monitor.envelope import Envelope
from agent.vocabulary import DAY, HOUR
from tests.monitor.rules.probe import Probe, new


def flips(probe, size, times=8):
    low = probe.channel.value
    return probe.send(*[low + size, low] * times)


def fails(size, check=None, **state):
    return "!" in flips(Probe(check or Noise(), **state), size)


def test_it_suits_only_a_smooth_quantity():
    probes = Probe(), Probe(quantity="power")
    assert [Noise.suits(one.channel.field, one.channel.prior) for one in probes] == [True, False]


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        pytest.param([40, 20, 20], "...", id="one spike, however large, is too little"),
        pytest.param([25, 20, 20, 20.1, 25, 20], ".....!", id="two are enough"),
        pytest.param([23, 26, 29, 32], "....", id="steps one way are no reversals"),
        pytest.param([30, 27, 26.9, 26.8, 37, 34], "......", id="a shower fades slowly"),
        pytest.param([30, 24, 23.9, 34, 28], "....!", id="over half at once is a reversal"),
        pytest.param([20.1, 10, 9.9, 9.8, 9.9, 0], "......", id="the smaller step is the size"),
        pytest.param([25, 25, 20, 20, 25], "....!", id="repeats between do not matter"),
    ],
)
def test_reversals(values, flags):
    assert Probe(Noise()).send(*values) == flags


def test_steady_noise_just_over_half_a_tolerance_adds_up():
    assert not fails(0.7)
    assert flips(Probe(Noise()), 0.8, times=5) == ".........!"


def test_the_limit_follows_the_sensitivity():
    assert fails(0.7, limit_factor=0.75)
    assert not fails(1, limit_factor=1.5)


def test_the_limit_is_half_as_much_again_as_the_habit():
    assert not fails(2.9, Noise(reversals=Envelope(2)))
    assert fails(4, Noise(reversals=Envelope(2)))


def test_a_last_digit_may_flicker_up_to_a_tolerance():
    assert not fails(1, resolution=1)
    assert fails(3, resolution=3)


def test_a_sensor_that_swings_widely_may_also_flicker_more():
    assert "!" not in flips(Probe(Noise()).expect(swing=9), 2.5)


def test_only_gross_reversals_count_while_warming_up_and_for_co2():
    assert not fails(11, days=0.05)
    assert fails(20, days=0.05)
    assert not fails(17, days=0.05, limit_factor=1.5)
    assert not fails(1000, quantity="co2", value=500)


def test_a_spike_is_learned_only_up_to_the_limit_and_not_while_warming_up():
    probe, young = Probe(Noise()), Probe(Noise(), days=0.05)
    probe.send(40, 20), young.send(40, 20)
    assert probe.check.reversals.pending == pytest.approx(0.75)
    assert young.check.reversals == Envelope(0, 0)


def test_small_reversals_are_learned():
    probe = Probe(Noise())
    probe.send(20.5, 20)
    assert probe.check.reversals.pending == 0.5


def test_switching_a_first_reading_and_a_step_across_a_silence_reverse_nothing():
    assert Probe(Noise(), "voltage", 230).send(0, 230, 0, 230) == "...."
    probe = new(Noise())
    probe.send(20, 21)
    assert probe.check.count == 0
    probe = Probe(Noise())
    assert probe.send(25, after=HOUR) + probe.send(20, 25) == "..."


@pytest.mark.parametrize(
    ("every", "reports", "count"), [(600, 60, 0.89), (1, 346, 0.99), (DAY, 1, 0.38)]
)
def test_the_count_halves_in_ten_hours_or_some_hundred_reports(every, reports, count):
    probe = Probe(Noise(count=2), every=every)
    probe.send(*[20] * reports)
    assert probe.check.count == pytest.approx(count, abs=0.01)


def test_the_count_has_a_ceiling():
    probe = Probe(Noise())
    flips(probe, 5)
    assert probe.check.count == 5


@pytest.mark.parametrize(("every", "reports"), [(600, 24), (10, 60)])
def test_the_fault_ends_after_four_hours_or_sixty_reports_of_calm(every, reports):
    probe = Probe(Noise(), every=every)
    flips(probe, 5)
    assert probe.send(*[20] * reports) == "!" * (reports - 1) + "."


def test_silence_is_no_calm():
    probe = Probe(Noise())
    flips(probe, 5)
    assert probe.send(20, after=DAY) == "!"


@pytest.mark.parametrize(("size", "times", "habit"), [(2, 2, 1.4), (5, 2, 0), (2, 1, 0)])
def test_a_plausible_swing_that_failed_and_ended_by_itself_becomes_a_habit(size, times, habit):
    probe = Probe(Noise())
    flips(probe, size, times)
    probe.send(*[20] * 24)
    assert probe.check.reversals.level == pytest.approx(habit)


def test_a_heaters_cycle_can_be_adopted_and_more_where_the_sensor_is_lively():
    assert Probe(Noise(swing=2.9)).is_adoptable
    assert not Probe(Noise(swing=3.1)).is_adoptable
    assert Probe(Noise(swing=5)).expect(swing=4.5).is_adoptable


def test_the_swing_is_the_largest_of_this_fault():
    probe = Probe(Noise(swing=30))
    probe.send(25, 20, 25, 20, 22, 20)
    assert probe.check.swing == 5


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([25, 20] * 4, "flips between two levels 5 °C apart"),
        ([25, 20, 25], "keeps leaping by up to 5 °C"),
        ([22, 20] * 4, "keeps leaping by up to 2 °C"),
        ([25, 20] * 4 + [19.9, 19.8, 19.7], "keeps leaping by up to 5 °C"),
    ],
)
def test_two_sources_are_suspected_only_of_steady_and_wide_flipping(values, words):
    probe = Probe(Noise())
    probe.send(*values)
    assert probe.reason.startswith(words)


@pytest.mark.parametrize(("values", "counts"), [([24, 28, 24], False), ([22, 24, 22], True)])
def test_the_top_of_a_large_move_over_several_reports_is_no_spike(values, counts):
    probe = Probe(Noise())
    probe.send(*values)
    assert (probe.check.count > 0) == counts
