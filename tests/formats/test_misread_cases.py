"""Reference messages that were once misread or ignored, through a router with no configuration."""

import json

import pytest

from agent.formats import Reading, Refusal
from agent.formats.fields.units import is_canonical
from tests.formats.hub import Hub
from tests.shared_files import shared_file

LINES = shared_file("cases/payloads-misread.jsonl").read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    "case", [json.loads(line) for line in LINES], ids=lambda case: case["name"]
)
def test_each_case(case):
    hub, expected = Hub(), case["expect"].get("readings", {})
    for _ in range(4):  # by the third, a route has switched to its fast parser
        found = {}
        for message in case["messages"]:
            for event in hub.send(message["topic"], message["payload"], retain=message["retain"]):
                assert not isinstance(event, Refusal)
                if not isinstance(event, Reading):
                    continue
                assert event.source.device == case["expect"].get("device", event.source.device)
                # Besides what is expected, a field may be read as long as it is not judged.
                found |= {
                    field.name: [pytest.approx(value), field.quantity]
                    for field, value in zip(event.source.fields, event.values, strict=True)
                    if field.name in expected or is_canonical(field.quantity)
                }
        assert found == expected
