"""Whatever a device sends after the fast paths have engaged, they read as the plain path does."""

import json
import random

import pytest

from agent.formats import Inputs, Reading, Router
from agent.limits import Limits
from tests.formats import fuzz
from tests.running import in_full

KEYS = [
    *("temperature", "temperature_f", "humidity", "co2", "power", "voltage", "energy", "flux"),
    *("battery", "battery_low", "battery_ok", "power_source", "linkquality", "last_seen", "name"),
    *("contact", "occupancy", "smoke", "rain", "window", "state", "state_l1", "position"),
    *("system_mode", "occupied_heating_setpoint", "running_state", "value", "a.b", 'é"'),
]
USUAL = [0, 1, 21, 20.5, True, False]
ODD = [2, -127, 100, 3000, 0.0, 1.0, 3.1, 1e308, 2**63, 10**400, None]
ODD += ["ON", "OFF", "heat", "", "nan", "21.5", "70 °F", "low", "mains"]
ODD += [[], [1, 2], {}, {"value": 1}, {"level": 5}, {"a": {"b": 1}}]
DEVICES, CHANGES = 200, 8


def plainly(event):
    """Return text that two routers' events can be compared by, also where they hold NaN."""
    if isinstance(event, Reading):
        source = event.source
        about = (source.device, source.gateway, source.fields, source.certainties, event.stale)
        return repr((about, list(event.values)))
    return repr(event)


def assert_both_agree(messages):
    fast = Router(Inputs(), Limits(), "hubtrust")
    plain = Router(Inputs(), Limits(), "hubtrust", fast_paths=False)
    for index, message in enumerate(messages):
        one, other = (router.decode(*message, 60.0 * index) for router in (fast, plain))
        assert list(map(plainly, one)) == list(map(plainly, other)), (index, message)


def any_value(rng):
    return rng.choice(rng.choice([USUAL, ODD]))


def objects(rng):
    """A device repeats an object, and now and then changes a value, or adds or drops a key."""
    document = {key: rng.choice(USUAL) for key in rng.sample(KEYS, rng.randint(1, 4))}
    for _ in range(CHANGES):
        for _ in range(rng.randint(1, 4)):
            yield json.dumps(document).encode(), rng.random() < 0.1
        key, choice = rng.choice(list(document)), rng.random()
        if choice < 0.1 and len(document) > 1:
            del document[key]
        else:
            document[key if choice < 0.9 else rng.choice(KEYS)] = any_value(rng)


@pytest.mark.parametrize("seed", [0, 1, *in_full(*range(2, 20))])
@pytest.mark.parametrize("topic", ["devices/d%d/data", "zigbee2mqtt/d%d", "sensors/d%d"])
def test_objects_read_the_same(topic, seed):
    rng = random.Random(f"{topic} {seed}")
    assert_both_agree((topic % n, *sent) for n in range(DEVICES) for sent in objects(rng))


@pytest.mark.parametrize("topic", ["sensors/d%d/%s", "zigbee2mqtt/d%d/%s", "d%d/sensor/%s/state"])
def test_bare_values_read_the_same(topic):
    rng, messages = random.Random(topic), []
    for number in range(DEVICES):
        place = topic % (number, rng.choice(KEYS))
        for _ in range(CHANGES):
            payload = json.dumps(any_value(rng)).strip('"').encode()
            messages += [(place, payload, False)] * rng.randint(1, 3)
    assert_both_agree(messages)


def test_damaged_messages_of_every_format_read_the_same():
    damaged = zip(range(1500), fuzz.bad_messages(2), strict=False)
    assert_both_agree(message for _, message in damaged for _ in range(3))
