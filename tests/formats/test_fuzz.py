import json
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Inputs
from agent.limits import Limits
from tests.formats import fuzz
from tests.formats.hub import Hub

EVERY_OUTCOME = {"Reading", "Judgement", "Availability", "GatewayStatus", "malformed", "not_utf8"}
EVERY_OUTCOME |= {"Alive", "Battery", "Renamed", "Heating", "Switched", "Described"}
EVERY_OUTCOME |= {"Invalidated", "Unchanged"}


def test_the_generator_reaches_every_format():
    router = Hub(patterns=["farm/<id>/<field>"]).router
    reached = {router.recognise(topic) for topic, _, _ in islice(fuzz.bad_messages(0), 2000)}
    assert reached >= {*Inputs().formats, "data", "verdict", "pattern"}


def test_bad_messages_break_nothing():
    events, _ = fuzz.run(30_000, seed=1)
    assert events.keys() >= EVERY_OUTCOME


@given(st.sampled_from([topic for topic, _ in fuzz.SEEDS]) | st.text(), st.binary(), st.booleans())
def test_arbitrary_bytes_break_nothing(topic, payload, retain):
    for event in Hub().send(topic, payload, retain=retain):
        fuzz.check(topic, retain, event, Limits())


PIECES = "{{ }} {% %} if else elif endif set value value_json x . [ ] ( ) | float is not in and or"
PIECES += " defined none 0 1.5 'a' + - * / == < , = split get iif"


@given(st.lists(st.sampled_from(PIECES.split()), max_size=12), st.sampled_from(["{{ %s }}", "%s"]))
def test_arbitrary_templates_break_nothing(pieces, frame):
    hub = Hub()
    config = fuzz.ENTITY | {"val_tpl": frame % " ".join(["value", *pieces])}
    assert hub.send("homeassistant/sensor/a/config", config) == []
    for payload in ("1", {"a": [1], "x": None}):
        for event in hub.restarted().send("own/@/up", payload):
            fuzz.check("own/@/up", False, event, Limits())


@pytest.mark.full
def test_a_million_bad_messages_under_a_memory_cap():
    done = subprocess.run(
        [sys.executable, "-m", "tests.formats.fuzz", "1000000", "150"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    assert json.loads(done.stdout)["events"].keys() >= EVERY_OUTCOME
