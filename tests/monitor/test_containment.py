"""A fault that has been named and replaced does not condemn the home."""

import pytest

from tests.monitor.dwelling import dead, off_by, plain_home, reads

TEN = tuple(f"room{number}" for number in range(10))


def fused(home):
    return home.latest["value", "all"]["value"]


@pytest.mark.parametrize("fault", [reads(-127), off_by(6), dead], ids=["code", "step", "dead"])
def test_two_bad_probes_of_ten_leave_the_group_and_its_value_going(fault):
    home = plain_home(sensors=TEN).spoil("room0 room1", fault)
    spell = home.live(12)
    truth = sum(spell.of(room)[-1].truth for room in TEN) / len(TEN)
    assert set(spell.states) == {"usable"}
    assert fused(home) == pytest.approx(truth, abs=0.5)
    assert {event["device"] for event in spell.opened()} == {"room0", "room1"}


@pytest.mark.parametrize("fault", [reads(-127), off_by(6)], ids=["code", "step"])
def test_four_of_ten_are_an_attack(fault):
    home = plain_home(sensors=TEN).spoil(" ".join(TEN[:4]), fault)
    spell = home.live(4)
    assert (spell.states[-1], fused(home)) == ("unusable", None)
    assert {device for device, _ in spell.hidden} == set(TEN[:4])


@pytest.mark.parametrize(("count", "state"), [(3, "usable"), (2, "unusable")])
def test_one_fault_is_contained_while_two_sound_sensors_remain(count, state):
    home = plain_home(sensors=("hall", "study", "kitchen")[:count])
    assert home.spoil("hall", reads(-127)).live(6).states[-1] == state


def test_an_external_verdict_is_never_contained():
    home = plain_home(sensors=TEN)
    for _ in range(36):
        for room in TEN[:3]:
            home.send(f"monitor/{room}/verdict", {"verdict": "compromised"})
        spell = home.live(1 / 6)
    assert spell.states == ["unusable"]


def test_the_papers_profile_counts_every_fault():
    home = plain_home(profile="paper")
    assert home.live(1).states[-1] == "usable"
    assert home.spoil("hall study", reads(-127)).live(2).states[-1] == "unusable"
