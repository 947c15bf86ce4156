"""Reference exports that are kept outside the project, with model-labelled results."""

import json
from datetime import datetime

import pytest

from tests.recordings.reading import decoded, messages_of
from tests.shared_files import shared_file

FOLDER = shared_file("cases/exports")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_reference_export(tmp_path, name):
    expected = EXPECTED[name]
    messages, problems = messages_of(tmp_path, (FOLDER / name).read_bytes())
    readings = [event for event in decoded(messages) if len(event) == 4]
    last = {(device, quantity): value for _, device, quantity, value in readings}
    assert problems == []
    assert int(messages[0].time) == datetime.fromisoformat(expected["begins"]).timestamp()
    assert expected["devices"] in (None, len({device for device, _ in last}))
    found = [[quantity, round(value, 2)] for (_, quantity), value in last.items()]
    assert sorted(found) == sorted(expected["last_readings"])
