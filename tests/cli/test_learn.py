"""`hubtrust learn`, and the agent that starts from its result on a real broker."""

import gzip
import json
import math
import os
import signal
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from agent.cli import main
from agent.engine import Engine
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.service.household import DAY, STEP, Household
from tests.service.lockstep import Lockstep
from tests.shared_files import SHARED

LONG_AGO = 1_500_000_000


def learn(state, *arguments, status=0):
    arguments = ["learn", "--state-dir", str(state), *map(str, arguments)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def export(path, home, days):
    """Write Home Assistant's export, which has an entity for each field and only its changes."""
    lines, last = ["entity_id,state,last_changed"], {}
    for _ in range(round(days * DAY / STEP)):
        for name, values in home.step().items():
            time = datetime.fromtimestamp(LONG_AGO + home.time, UTC).isoformat()
            for field, value in values.items():
                if last.get((name, field)) != value:
                    lines.append(f"sensor.{name}_{field},{value},{time}")
                last[name, field] = value
    path.write_text("\n".join(lines))
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_entities_of_several_files_are_matched_to_live_devices_or_listed(broker, tmp_path):
    home = Household(4)
    files = [export(tmp_path / f"{n}.csv", home, 0.3) for n in range(2)]
    with Lockstep(broker, tmp_path) as hub:
        hub.start()
        hub.step({name.title(): values for name, values in list(home.step().items())[:3]})
        hub.settle()  # the turn that answered the last one may still be saving
        before = contents(hub.state_dir)
        assert "stop it, learn, and start it again" in learn(hub.state_dir, *files, status=1)
        assert contents(hub.state_dir) == before
        hub.stop(signal.SIGKILL)
    rows = [" ".join(line.split()) for line in learn(hub.state_dir, *files[::-1]).splitlines()]
    assert "sensor.room0_humidity: room0_humidity 14.2 h Room0: humidity learned" in rows
    assert [row.partition(":")[0] for row in rows if "not matched" in row] == [
        "sensor.room3_humidity",
        "sensor.room3_temperature",
    ]
    # The next run must still know that the last one crashed.
    assert Persistence(Settings(), Store(hub.state_dir), Engine, 0).downtime == math.inf


def test_files_of_the_same_time_that_name_no_device_are_named_after_the_file(tmp_path):
    for name in ("loft", "hall"):
        rows = (f"{LONG_AGO + n * STEP},{20 + n / 100}" for n in range(60))
        (tmp_path / f"{name}.csv").write_text("\n".join(["time,Temperature (°C)", *rows]))
    output = learn(tmp_path / "state", tmp_path / "loft.csv", tmp_path / "hall.csv")
    assert [row.split()[0] for row in output.splitlines() if "learned;" in row] == [
        "hall:",
        "loft:",
    ]


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_what_root_learns_belongs_to_the_owner_of_the_folder(tmp_path):
    (state := tmp_path / "state").mkdir()
    os.chown(state, 1234, 1234)
    learn(state, export(tmp_path / "history.csv", Household(1), 0.5))
    assert {path.stat().st_uid for path in state.iterdir()} == {1234}


def test_a_failure_leaves_the_state_untouched(tmp_path):
    state, home = tmp_path / "state", Household(2)
    good = export(tmp_path / "good.csv", home, 0.5)
    short = export(tmp_path / "short.csv", home, 0.1)
    assert "too few readings" in learn(state, short, status=1)
    assert not state.exists()
    learn(state, good)
    before = contents(state)
    assert "absent.csv" in learn(state, good, tmp_path / "absent.csv", status=1)
    assert contents(state) == before
    (state / "state.db").write_bytes(b"rubbish" * 200)
    before = contents(state)
    assert "is corrupt" in learn(state, good, status=1)
    assert contents(state) == before


@pytest.mark.full
@pytest.mark.parametrize(("first_day", "degrees"), [(14, 3), (80, 0)])
def test_two_weeks_of_a_real_flat_and_then_its_first_live_hours(
    broker, tmp_path, first_day, degrees
):
    """In March a sensor goes off after half an hour. In late May all are honest, for two days."""
    if not (path := SHARED / "data/flat.csv.gz").exists():
        pytest.skip("../shared/data/flat.csv.gz is not beside this checkout")
    heading, *lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    rows = [(float(t), d, q, float(v)) for t, d, q, v in (line.split(",") for line in lines)]
    count = sum(row[0] < rows[0][0] + 14 * DAY for row in rows)
    (tmp_path / "first.csv").write_text("\n".join([heading, *lines[:count]]))
    learn(tmp_path / "state", tmp_path / "first.csv")

    start, span = rows[0][0] + first_day * DAY, 5 * 3600 if degrees else 2 * DAY
    with Lockstep(broker, tmp_path) as hub:
        hub.start()
        began = hub.now
        for time, device, quantity, value in (r for r in rows if 0 <= r[0] - start < span):
            if (wait := time - start - (hub.now - began)) > STEP / 4:
                hub.settle()
                hub.pass_time(wait)
            if (device, quantity) == ("room2", "temperature"):
                truth, value = value, value + degrees * (time - start > 1800)
            hub.send(f"devices/{device}/data", {quantity: value})
        hub.settle()
        incidents, values = hub.payloads("incident"), hub.last("device/room2/values")
    print(json.dumps([began, truth, incidents, values]))
    assert [(i["device"], i["kind"]) for i in incidents] == [("room2", "faulty")] * bool(degrees)
    assert values["fields"]["temperature"]["source"] == ("estimate" if degrees else "sensor")
    assert values["fields"]["temperature"]["value"] == pytest.approx(truth, abs=1)
