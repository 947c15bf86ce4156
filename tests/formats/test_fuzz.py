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
