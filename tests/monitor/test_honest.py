"""Honest sensors are left in peace."""

import math
from collections import Counter

import numpy as np
import pytest

from agent.monitor import Checks, Monitor
from agent.vocabulary import Field, Verdict
from tests.monitor.homes import STYLES, home, with_cache, with_outages
from tests.monitor.hub import DAY, HOUR, House, Hub


def signals(kind, rng, length, count):
    sizes = np.geomspace(0.01, 1, count)
    if kind == "constant":
        return np.zeros((length, count))
    if kind == "white":
        return sizes * rng.normal(size=(length, count))
    if kind == "walk":
        return 0.1 * sizes * rng.normal(size=(length, count)).cumsum(axis=0)
    periods, phases = rng.uniform(20, 300, count), rng.random(count)
    return 5 * sizes * np.sin(2 * np.pi * (np.arange(length)[:, None] / periods + phases))


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.full) for n in (1, 2, 3))])
@pytest.mark.parametrize("period", [10, 600])
@pytest.mark.parametrize("kind", ["constant", "white", "walk", "sine"])
def test_synthetic_signals_are_never_compromised(kind, period, seed):
    rng, monitor, count = np.random.default_rng(seed), Monitor(Checks()), 24
    for channel in range(count):
        name = ("temperature", "humidity", "value")[channel % 3]
        monitor.add_channel(channel, channel // 3, "device", Field(name, name))
    values = np.tile([21, 50, 0], count // 3) + signals(kind, rng, 800, count) * np.tile(
        [1, 3, 100], count // 3
    )
    for number, row in enumerate(values.round(2)):
        monitor.observe(np.arange(count), row, np.full(count, number * period))
        found = monitor.judge((number + 1) * period)
        for device in found.devices[found.verdicts == Verdict.COMPROMISED]:
            pytest.fail(f"{number} {device} {monitor.reasons(device)}")
    assert (found.verdicts == Verdict.OK).all()


def rise_and_decay(seconds, rising, decay):
    return min((seconds + 600) / rising, 1) * math.exp(-max(seconds + 600 - rising, 0) / decay)


@pytest.mark.parametrize(
    ("warming", "wetting", "rising", "decay"),
    [
        (1.5, 35, 600, 2400),
        (2, 40, 1200, HOUR),
        (2, 15, 1800, HOUR),
        (-4, -8, 1200, 1800),
        (4, -9, 2 * HOUR, 2 * HOUR),
    ],
    ids=["quick shower", "long shower", "cooking", "window", "sunshine"],
)
def test_daily_life_is_no_attack_even_the_first_time(warming, wetting, rising, decay):
    house = House(("a", "b", "c", "d", "e"))

    def event(seconds, t, h):
        share = rise_and_decay(seconds, rising, decay)
        return t + warming * share, h + wetting * share

    verdicts = house.live(10 * HOUR, ["a", "b"], event)
    assert "compromised" not in verdicts["a"]
    assert verdicts["a"].count("undecided") <= 1


def test_chatty_plug_with_a_kettle():
    hub, rng, total = Hub(period=10), np.random.default_rng(0), 12.0
    for slot in range(1500):
        watts = 2200 * (slot % 400 > 380) + rng.uniform(0.5, 1.5, 10)
        total += watts.sum() / 3.6e6
        volts = rng.normal(230, 1, 10) - watts / 400
        assert hub.report(power=watts, voltage=volts, energy=round(total, 2)) == "ok"


@pytest.mark.parametrize("silence", [2 * HOUR, DAY, math.inf])
def test_values_may_move_while_the_agent_is_down(silence):
    house = House(("a", "b", "c", "d", "e"))
    house.monitor.interrupt(silence)
    verdicts = house.live(3 * HOUR, ["a", "b"], lambda _, t, h: (t + 3, h - 10))
    assert {verdict for said in verdicts.values() for verdict in said} == {"ok"}


def test_cached_values_after_an_outage_make_no_jump():
    house = House(("a", "b", "c", "d", "e"))
    before = {room: {"temperature": 21.0, "humidity": 45.0} for room in house.rooms}
    house.slot(before)
    house.now += DAY
    house.slot(before)
    verdicts = house.live(3 * HOUR, ["a", "b"], lambda _, t, h: (t + 4, h - 12))
    assert {verdict for said in verdicts.values() for verdict in said} == {"ok"}


def test_new_lasting_noise_is_adopted():
    house, rng = House(), np.random.default_rng(0)
    verdicts = house.live(5 * DAY, ["probe"], lambda _, t, h: (t + rng.uniform(-1.3, 1.3), h))[
        "probe"
    ]
    assert "compromised" in verdicts[:36]
    assert verdicts[-144:].count("compromised") == 0


@pytest.mark.parametrize("days", [7, pytest.param(60, marks=pytest.mark.full)])
@pytest.mark.parametrize("style", STYLES)
def test_invented_homes_raise_few_false_verdicts(style, days):
    series = with_outages(home(100, style, days), seed=100)
    if style == "zigbee":
        series = with_cache(series)
    hub, counts = Hub(), Counter()
    for verdicts in hub.play(series):
        if hub.now > 2 * DAY:
            counts.update(verdicts.values())
    # An hourly report cannot show whether a valve's swing was sudden.
    assert counts["compromised"] / counts.total() <= (0.015 if style == "hourly" else 0.005)
    assert (counts["undecided"] + counts["learning"]) / counts.total() <= 0.01
