"""Manipulated sensors are named for as long as they lie, and their honest neighbours never."""

import copy
import math
import re

import numpy as np
import pytest

from tests.monitor.homes import home
from tests.monitor.hub import DAY, HOUR, House, Hub

ROOMS = tuple(f"room{number}" for number in range(10))
VICTIMS = ROOMS[:4]


@pytest.fixture(scope="module")
def settled():
    return House(ROOMS, days=5)


@pytest.fixture
def house(settled):
    return copy.deepcopy(settled)


def noisy():
    rng = np.random.default_rng(3)
    return lambda _, t, h: (t + rng.normal(0, 1.5), h + rng.normal(0, 6))


ATTACKS = {
    "offset up": (lambda _, t, h: (t + 3, h + 12), 0.2, "jumped"),
    "offset down": (lambda _, t, h: (t - 3, h - 12), 0.2, "dropped"),
    "humidity only": (lambda _, t, h: (t, h + 12), 0.5, "humidity jumped"),
    "slight offset": (lambda _, t, h: (t + 0.9, h), 0.5, "temperature jumped"),
    "noise": (noisy(), 3, "far more than|two levels|jumped|dropped"),
    "drift": (lambda s, t, h: (t + 0.75 * s / HOUR, h + 3 * s / HOUR), 3.5, "has risen"),
    "drift of one field": (lambda s, t, h: (t + s / HOUR, h), 4.5, "has risen"),
    "freeze": (lambda *_: (21.0, 45.0), 3.5, "stuck"),
}


@pytest.mark.parametrize("kind", ATTACKS)
def test_four_liars_in_ten_are_named_and_later_released(house, kind):
    tamper, hours, words = ATTACKS[kind]
    lasting = 3 if kind in ("slight offset", "humidity only") else 6
    verdicts = house.live(lasting * HOUR, VICTIMS, tamper)
    for room in ROOMS:
        if room in VICTIMS:
            verdict = "undecided" if "drift" in kind else "compromised"
            assert set(verdicts[room][int(hours * 6) :]) == {verdict}
            assert any(word in " ".join(house.reasons(room)) for word in words.split("|"))
        else:
            assert set(verdicts[room]) == {"ok"}
    house.live((9 if "drift" in kind else 5) * HOUR)
    assert {verdict for said in house.live(HOUR).values() for verdict in said} == {"ok"}


def test_slight_jump_on_one_device_is_let_pass(house):
    verdicts = house.live(3 * HOUR, ROOMS[:1], ATTACKS["slight offset"][0])
    assert set(verdicts["room0"]) == {"ok"}


def test_reason_compares_with_the_neighbours():
    house = House(ROOMS[:4])
    house.live(600, ["room0"], lambda _, t, h: (t + 4.1, h))
    (reason,) = house.reasons("room0")
    assert re.fullmatch(
        r"temperature jumped from 2\S+ °C to 25\S* °C; 2\d.\d ± 0\S+ °C expected from "
        r"room\d, room\d and room\d",
        reason,
    )


def test_creep_over_days_is_undecided_and_withholds_nothing(house):
    verdicts = house.live(2 * DAY, ["room0"], lambda s, t, h: (t + 0.2 * s / HOUR, h))
    assert verdicts["room0"][-1] == "undecided"
    assert not house.flagged


def test_step_that_every_room_makes_is_real(house):
    verdicts = house.live(6 * HOUR, ROOMS, lambda _, t, h: (t + 3, h))
    assert {verdict for said in verdicts.values() for verdict in said} == {"ok"}


def test_sensor_that_reported_only_changes_is_caught_repeating_itself():
    series = home(0, "on_change", days=6, rooms=3)
    for quantity in ("temperature", "humidity"):
        rows = series["room0", quantity]
        attacked = rows[:, 0] >= 5.5 * DAY
        rows[attacked, 1] = rows[~attacked, 1][-1]
    hub = Hub()
    for verdicts in hub.play(series):
        if hub.now > 2 * DAY and verdicts.get("room0") == "compromised":
            break
    assert 5.5 * DAY < hub.now < 6 * DAY
    assert "stuck" in hub.reasons("room0")[0]


def test_valves_that_ramp_fast_are_caught_stepping_together():
    series, start = home(0, "periodic", days=7), 6 * DAY + 2 * HOUR
    victims = {f"valve{number}" for number in range(5)}
    for victim in victims:
        rows = series[victim, "temperature"]
        rows[rows[:, 0] >= start, 1] += 3
    hub = Hub()
    verdicts = next(verdicts for verdicts in hub.play(series) if hub.now >= start + HOUR)
    named = {device for device, verdict in verdicts.items() if verdict == "compromised"}
    assert len(named) >= 3
    assert named <= victims


@pytest.mark.parametrize("period", [1, 10])
def test_fast_sensors_are_judged_within_minutes(period):
    house = House(ROOMS, days=60 * period / DAY, period=period)
    verdicts = house.live(30 * period, VICTIMS, ATTACKS["offset up"][0])
    assert {room for room in ROOMS if "compromised" in verdicts[room]} == set(VICTIMS)
    assert "ok" not in verdicts["room0"]
    assert set(verdicts["room0"][10:]) == {"compromised"}
    assert house.live(2 * period)["room0"][-1] == "ok"


@pytest.mark.parametrize("slot", [10, 600, 1800])
def test_slot_length_does_not_change_what_is_found(slot):
    times = np.arange(0, DAY + 4 * HOUR, 120.0)
    wave = 21 + np.sin(2 * math.pi * times / DAY)
    attacked = (times >= DAY) & (times < DAY + 2 * HOUR)
    series = {
        ("liar", "temperature"): np.column_stack([times, (wave + 4 * attacked).round(2)]),
        ("honest", "temperature"): np.column_stack([times, wave.round(2)]),
    }
    hub = House(days=0, period=slot)
    found = [(hub.now, said) for said in hub.play(series) if "compromised" in said.values()]
    assert all(said["honest"] == "ok" for _, said in found)
    assert found[0][0] == ((DAY + 1200) // slot + 1) * slot  # after ten more reports
    assert abs(found[-1][0] - DAY - 2 * HOUR) <= max(slot, 120)
