"""CO2, which people move fast and far, and which many sensors clamp."""

import math
import random

import pytest

from tests.monitor.dwelling import Dwelling, frozen, settled
from tests.monitor.probe import around, seasoned


def office():
    return seasoned("co2", 650, 200, noise=8, digits=0)


def ppm(level, hours):
    return around(level, hours, noise=8, digits=0)


def test_co2_below_outdoor_air_fails_although_the_room_fills_again():
    probe = office()
    probe.send(co2=list(range(650, 250, -20)))
    assert probe.send(co2=ppm(250, 2))[-1] == "!"
    assert set(probe.send(co2=list(range(250, 650, 20)) + ppm(650, 10))) == {"!"}
    assert "needs calibrating" in probe.told
    assert probe.send(co2=ppm(650, 60))[-1] == "."


@pytest.mark.parametrize("values", [ppm(385, 12), [390, 330, 385, 390]], ids=["a little", "once"])
def test_co2_may_read_a_little_low_or_dip_once(values):
    assert set(office().send(co2=[*range(650, 390, -20), *values])) == {"."}


def test_an_accepted_baseline_passes_and_a_much_lower_one_does_not():
    probe = office()
    probe.send(co2=[*range(650, 300, -20), *ppm(300, 3)])
    assert set(probe.command().send(co2=ppm(300, 5))) == {"."}
    assert probe.send(co2=[*range(300, 150, -20), *ppm(150, 3)])[-1] == "!"


def test_a_party_and_the_airing_after_it_are_no_fault():
    probe = office()
    probe.send(co2=[1000, 1400, 1750, 1900, *ppm(1950, 4), 1100, 700, 520, *ppm(480, 6)])
    assert not probe.told


def test_co2_may_rest_at_its_floor_for_a_holiday_but_not_at_its_ceiling():
    assert set(office().send(co2=[*range(640, 400, -20), *[400] * 500])) == {"."}
    marks = office().send(co2=[*range(700, 2000, 100), *[2000] * 200])
    assert (set(marks[:72]), marks[-1]) == ({"."}, "!")


def classroom(number):
    def report(hour):
        if hour % 1:
            return None
        rng = random.Random(f"{number} {hour}")
        busy = max(math.sin(math.pi * (hour % 24 - 7) / 11), 0) * (hour % 24 > 7)
        return {
            "co2": round(430 + (300 + 30 * number) * busy * rng.uniform(0.7, 1) + rng.gauss(0, 6))
        }

    return report


@settled
def school():
    return Dwelling((), others={f"room{number}": classroom(number) for number in range(8)})


def test_a_hang_that_most_sensors_share_is_not_learned_as_a_habit():
    home, most = school(), [f"room{number}" for number in range(6)]
    home.live(10)
    for hours in (20, 50):
        for room in most:
            home.spoil(room, frozen())
        spell = home.live(hours)
        home.mend(" ".join(most)).live(52)
    for room in most:
        assert "sensor" not in spell.of(room, "co2").since(24).sources
    assert {device for device, _ in spell.hidden} == set(most)
