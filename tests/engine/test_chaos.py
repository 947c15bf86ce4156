"""Hostile traffic, resets, outages and restarts, all mixed."""

import itertools
import json
import random

import msgspec
import pytest

from agent.engine import Engine, Reset, snapshots
from agent.engine.queries import views
from agent.settings import Settings
from tests.formats.fuzz import bad_messages

EXTREMES = (20, 20.1, 0, -127, 1e308, -1e308, 1e-320, None, True)


def restarted(engine):
    facts, devices = snapshots.take_snapshot(engine)
    changes = snapshots.take_changes(engine, everything=True)
    packed = msgspec.msgpack.encode([facts, list(devices), changes])
    facts, devices, changes = msgspec.msgpack.decode(packed)
    successor = Engine(engine.settings, facts["now"])
    snapshots.restore(
        successor, snapshots.Snapshot(facts, devices), snapshots.PendingChanges(*changes)
    )
    return successor


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.full) for n in range(2, 40))]
)
def test_nothing_breaks_the_engine_or_its_output(seed):
    rng, now = random.Random(seed), 0.0
    settings = Settings(
        slot=60,
        profile=("guarded", "paper")[seed % 2],
        forget_after=3000,
        groups={"some": {"devices": ["d1*", "*a*"]}},
        limits={"devices": 60, "channels": 150},
    )
    engine = Engine(settings, now)
    for topic, payload, retain in itertools.islice(bad_messages(seed), 5000):
        now += rng.expovariate(1 / 5) if rng.random() > 0.002 else 9000
        device, dice = f"d{rng.randrange(25)}", rng.random()
        published = engine.receive(topic, payload, retain, now)
        reading = {rng.choice(("temperature", "energy", "contact", "x")): rng.choice(EXTREMES)}
        published += engine.receive(
            f"devices/{device}/data", json.dumps(reading).encode(), False, now
        )
        if dice < 0.5:
            published += engine.receive(f"monitor/{device}/verdict", b"ok", False, now)
        elif dice < 0.52:
            target = rng.choice([device, *engine.hub.devices.by_id])
            published += engine.reset(rng.choice([Reset(device=target), Reset("all")]), now)
        elif dice < 0.523:
            engine = restarted(engine)
            engine.lose_hearing(now)
        elif dice < 0.56:
            published += engine.regain_hearing(now, rng.choice([0, 5, float("inf")]))
        elif dice < 0.565:
            published += engine.retained()
            json.dumps(views.device_page(engine), allow_nan=False)
            json.dumps(views.device_detail(engine, device), allow_nan=False)
        for message in published:
            json.dumps(message.payload, allow_nan=False, ensure_ascii=False).encode()
            assert not {"+", "#", "\0"} & set(message.topic)
            if message.subject == "trust":
                assert -1 <= message.payload["trust"] <= 1
                assert (message.payload["state"] == "usable") == (message.payload["trust"] > 0)
