"""Reference exports that are kept outside the project, with model-labelled results."""

import json
from datetime import datetime

import pytest

from agent.formats import Inputs
from agent.quantities import QUANTITIES
from agent.recordings import Recording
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


MISREAD = shared_file("cases/exports-misread")
RIGHT = json.loads((MISREAD / "expected.json").read_text())


@pytest.mark.parametrize("name", RIGHT)
def test_an_export_that_was_once_misread(name):
    expected = RIGHT[name]
    with Recording(MISREAD / name, Inputs(), on_problem=pytest.fail) as recording:
        readings = [event for event in decoded(recording) if len(event) == 4]
    last = [(q, round(value, 2)) for time, _, q, value in readings if time == readings[-1][0]]
    assert expected["devices"] in (None, len({device for _, device, *_ in readings}))
    assert set(map(tuple, expected["last_readings"])) <= set(last)
    assert not [q for q, value in last if q in QUANTITIES and value in expected["not_judged"]]
