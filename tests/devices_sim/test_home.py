import numpy as np
import pytest

from devices_sim.home import DAY, Home, as_reported, make_devices


@pytest.fixture(scope="module")
def fortnight():
    home = Home(8, np.random.default_rng(3))
    return [list(map(as_reported, home.read(time))) for time in np.arange(0, 14 * DAY, 600)]


def series(slots, device, quantity):
    return np.array([readings[device][quantity] for readings in slots])


def test_temperatures_are_indoor_smooth_and_warmer_in_the_afternoon(fortnight):
    temperature = series(fortnight, 0, "temperature")
    by_hour = temperature.reshape(14, 24, 6).mean(axis=(0, 2))
    assert 15 < temperature.min() < temperature.max() < 26
    assert np.abs(np.diff(temperature)).max() < 0.3
    assert by_hour[16] > by_hour[4] + 1


def test_sensors_in_one_room_agree_more_than_those_in_two(fortnight):
    first, roommate, neighbour = (series(fortnight, n, "temperature") for n in (0, 1, 3))
    assert np.corrcoef(first, roommate)[0, 1] > np.corrcoef(first, neighbour)[0, 1] > 0.8


def test_a_plugs_energy_is_the_integral_of_its_power(fortnight):
    energy, power = series(fortnight, 7, "energy"), series(fortnight, 7, "power")
    assert (np.diff(energy) >= 0).all()
    assert energy[-1] - energy[0] == pytest.approx(power.sum() / 6000, rel=0.01)


def test_names_are_unique_in_a_large_fleet():
    assert len({device.name for device in make_devices(1000)}) == 1000
