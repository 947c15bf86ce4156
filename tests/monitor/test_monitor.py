"""The monitor's contract with the engine: learning, settings, storage and odd input."""

import copy
import io
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from agent.monitor import Checks
from tests.monitor.hub import DAY, HOUR, House, Hub

pytestmark = pytest.mark.filterwarnings("error")

ROOMS = tuple("abcdefghijkl")


@pytest.mark.parametrize("period", [1, 600, HOUR, 6 * HOUR])
def test_learning_says_so_and_ends_within_a_day(period):
    hub = Hub(period)
    assert hub.reports("temperature", [20, 20.1]) == ["learning"] * 2
    assert hub.reasons()[0].startswith("still learning: ")
    while hub.report(temperature=20) == "learning":
        assert hub.now <= DAY
    assert hub.reasons() == []


@pytest.mark.parametrize("name", ["contact", "power", "illuminance", "energy"])
def test_events_need_no_learning(name):
    assert Hub().report(**{name: 1}) == "ok"


def test_rare_side_field_does_not_keep_a_device_learning():
    hub = Hub()
    hub.report(temperature=20, pressure=1000, mode=1)
    assert hub.reports("temperature", [20] * 48)[-1] == "ok"


def test_only_devices_that_reported_get_a_verdict_and_a_fault_stands_meanwhile():
    hub = Hub()
    hub.slot({"a": {"temperature": -127, "power": 1}, "b": {"power": 1}})
    assert hub.slot({"b": {"power": 1}}) == {"b": "ok"}
    assert not hub.flagged
    assert hub.reasons("a")
    assert hub.slot({"a": {"power": 1}}) == {"a": "compromised"}
    hub.now += DAY
    assert hub.slot({"a": {"power": 1}}) == {"a": "ok"}


@pytest.mark.parametrize(
    ("check", "tamper"),
    [
        ("jump", lambda _, t, h: (t + 6, h)),
        ("frozen", lambda *_: (21.0, 45.0)),
        ("missing", lambda *_: (math.nan, math.nan)),
    ],
)
def test_check_can_be_turned_off_for_some_devices(check, tamper):
    house = House(("spared", "other", "a", "b"), devices={"sp*": {"off": [check]}})
    verdicts = house.live((7 if check == "frozen" else 3) * HOUR, house.rooms[:2], tamper)
    assert set(verdicts["spared"]) == {"ok"}
    assert verdicts["other"][-1] == "compromised"


def test_ranges_and_codes_are_turned_off_separately():
    assert Hub(off=["range"]).reports("power", [5e6, 6553.5]) == ["ok", "compromised"]
    assert Hub(off=["code"]).reports("power", [6553.5, 5e6]) == ["ok", "compromised"]


@pytest.mark.parametrize(
    ("table", "message"),
    [({"ranges": {"co2": [5, 1]}}, "5 is not below 1"), ({"off": ["jumps"]}, "'jump'")],
)
def test_bad_settings_name_the_cause(table, message):
    with pytest.raises(ValidationError, match=message):
        Checks(**table)


def test_dropped_device_leaves_nothing_behind():
    house = House(ROOMS[:4])
    house.live(HOUR, ["a"], lambda _, t, h: (t + 6, h))
    house.drop("a")
    house.rooms = ROOMS[1:4]
    assert house.slot({"new": {"power": 5, "temperature": -5}}) == {"new": "learning"}
    house.live(600, ["b"], lambda _, t, h: (t + 6, h))
    assert house.reasons("b")[0].endswith(("expected from c and d", "expected from d and c"))


def chaos(seed):
    rng = np.random.default_rng(seed)

    def tamper(seconds, t, h):
        phase = seconds // (4 * HOUR)
        if phase == 0:
            return t + seconds / HOUR, h
        if phase == 1:
            return 21.0, 45.0
        return rng.choice([t, t + 4, t - 1, 85, math.nan]), h

    return tamper


def test_restart_changes_nothing():
    unbroken = House(ROOMS, days=2)
    restarted = copy.deepcopy(unbroken)
    tampers, seen = (chaos(0), chaos(0)), set()
    for elapsed in range(0, 12 * HOUR, 600):
        file = io.BytesIO()
        np.savez(file, **restarted.monitor.snapshot())
        file.seek(0)
        restarted.restart(dict(np.load(file)))
        said = [
            (
                house.live(600, ROOMS[:4], lambda _, t, h, f=f, s=elapsed: f(s, t, h)),
                [house.reasons(room) for room in ROOMS],
            )
            for house, f in zip((unbroken, restarted), tampers, strict=True)
        ]
        assert said[0] == said[1]
        seen.update(said[0][0]["a"])
    assert {"ok", "compromised"} <= seen


def test_any_key_may_be_missing_from_a_snapshot():
    house = House(ROOMS[:4], days=1.5)
    house.live(HOUR, ["a"], lambda _, t, h: (t + 6, h))
    saved = house.monitor.snapshot()
    for kept in [{}, *({k: v for k, v in saved.items() if k != key} for key in saved)]:
        trial = copy.deepcopy(house)
        trial.restart(kept)
        assert "compromised" not in trial.live(HOUR)["b"]
        trial.reasons("a")


NAMES = ("temperature", "humidity", "value", "energy", "pulses", "power", "contact")
ODD = st.sampled_from([1e308, -1e308, 1e30, -1e30, 5e-324, 1e-300, 0.0, 85.0, math.nan])
SAMPLES = st.lists(
    ODD | st.floats(0, 100) | st.floats(allow_infinity=False), min_size=1, max_size=4
)
SLOTS = st.dictionaries(
    st.sampled_from(ROOMS[:4]),
    st.dictionaries(st.sampled_from(NAMES), SAMPLES, min_size=1),
    min_size=1,
)


@pytest.fixture(scope="module")
def trained():
    hub, rng = Hub(1800), np.random.default_rng(0)
    for slot in range(120):
        hub.slot(
            {room: {name: slot / 9 + rng.random() / 9 for name in NAMES} for room in ROOMS[:4]}
        )
    return hub


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(SLOTS, max_size=12), st.booleans())
def test_any_numbers_get_a_verdict_with_a_reason(trained, slots, fresh):
    hub = Hub(1800) if fresh else copy.deepcopy(trained)
    for messages in slots:
        verdicts = hub.slot(messages)
        assert verdicts.keys() == messages.keys()
        for device, verdict in verdicts.items():
            assert bool(hub.reasons(device)) == (verdict != "ok")


def test_each_sensor_finds_the_peers_that_move_with_it():
    rng, hub = np.random.default_rng(0), Hub(1800)
    for weather in rng.normal(0, 0.1, (300, 2)).cumsum(axis=0):
        hub.slot({f"d{n}": {"temperature": 20 + weather[n % 2]} for n in range(12)})
    hub.slot({"d0": {"temperature": 30}})
    named = re.findall(r"d(\d+)", hub.reasons("d0")[0].partition("expected from")[2])
    assert [int(number) % 2 for number in named] == [0, 0, 0]
