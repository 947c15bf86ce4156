"""States that the release of format 1 has really written, opened by today's code."""

import csv
import gzip
import itertools
import json
import pickle
import shutil
import signal
import subprocess
import sys

import pytest

from agent.engine import Engine
from agent.engine.queries import views
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.broker import wait_for
from tests.release import export_release
from tests.running import ALERT, TRUST, Chatter, RunningAgent, wait_slots, wait_state
from tests.service.household import DAY, STEP, Household, as_messages
from tests.shared_files import shared_file

OLD_SERVICE = """
import pickle, shutil, sys
from pathlib import Path
from agent.engine import Engine
from agent.service.keeper import Keeper
from agent.service.store import Store
from agent.settings import Settings

folder = Path(sys.argv[1])
settings, messages = pickle.load(sys.stdin.buffer)
keeper = Keeper(Settings(**settings), Store(folder / "stopped"), Engine, messages[0][3])
for message in messages:
    if news := keeper.engine.receive(*message):
        keeper.before_publishing(news)
        if messages[-1][3] - message[3] < 7200:
            keeper.save_if_due()
shutil.copytree(folder / "stopped", folder / "killed")
keeper.save_for_stop()
"""
UPGRADE = 4 * DAY + 15 * 3600
HOUR = 3600
# By device: the field, the hours before the upgrade at which its fault began, and what it reads.
FAULTS = {
    "room0": ("temperature", 2, lambda true, hours: round(true + 6, 2)),
    "room1": ("temperature", 2, lambda true, hours: -127),
    "room2": ("temperature", 14, lambda true, hours: 20.5),
    "room3": ("temperature", 7, lambda true, hours: round(true + 1.5 * min(hours, 7), 2)),
    "room4": ("humidity", 7, lambda true, hours: round(true + 4 * min(hours, 7), 1)),
    "room5": ("temperature", 2, lambda true, hours: round(true + 4 * (-1) ** round(hours * 6), 2)),
    "plug0": ("energy", 1.5, lambda true, hours: true + 5000),
}
DRIFTING = ("room3", "room4")
REPAIR = UPGRADE + 12 * HOUR


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return export_release(tmp_path_factory.mktemp("release"))


def run_release(release, folder, messages, **settings):
    """Leave its state in the folders `stopped` and `killed`."""
    given = pickle.dumps(({"slot": STEP, **settings}, messages))
    subprocess.run([sys.executable, "-c", OLD_SERVICE, folder], input=given, check=True, **release)


def traffic(faults, end):
    home, messages = Household(rooms=18, extras=True), []
    while home.time < end:
        readings = home.step()
        for device, (field, hours, lie) in faults.items():
            if (age := home.time - UPGRADE + hours * HOUR) >= 0 and home.time < REPAIR:
                readings[device][field] = lie(readings[device][field], age / HOUR)
        messages += as_messages(readings, home.time)
    return messages


def split(messages, time):
    return [m for m in messages if m[3] < time], [m for m in messages if m[3] >= time]


def carry_on(folder, messages, **settings):
    """Start today's service on a state, and return all that it publishes."""
    kept = Persistence(Settings(slot=STEP, **settings), Store(folder), Engine, 0.0)
    assert (kept.restored, kept.damage) == (True, None)
    engine = kept.engine
    engine.lose_hearing(engine.now)
    published = engine.regain_hearing(engine.now, kept.downtime) + engine.retained()
    for message in messages:
        published += engine.receive(*message)
    return engine, published


def payloads(published, subject, name=None):
    return [p.payload for p in published if p.subject == subject and name in (None, p.name)]


@pytest.fixture(scope="module")
def troubled(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("troubled")
    before, after = split(traffic(FAULTS, REPAIR + DAY), UPGRADE)
    run_release(release, folder, before)
    return folder, after


@pytest.mark.parametrize("ending", ["stopped", "killed"])
def test_each_fault_stays_withheld_until_its_repair(troubled, tmp_path, ending):
    folder, after = troubled
    engine, published = carry_on(shutil.copytree(folder / ending, tmp_path / "state"), after)
    for device, (field, *_) in FAULTS.items():
        reports = [r for r in payloads(published, "values", device) if r["time"] <= REPAIR]
        sources = {r["fields"][field]["source"] for r in reports}
        assert ("sensor" in sources) == (device in DRIFTING), device
        last = payloads(published, "values", device)[-1]
        assert last["fields"][field]["source"] == "sensor", device
    opened = [e for e in payloads(published, "incident") if e["event"] == "opened"]
    assert sorted((e["device"], e["kind"]) for e in opened) == [
        (device, "unusual" if device in DRIFTING else "faulty") for device in sorted(FAULTS)
    ]
    assert not views.incident_views(engine)["open"]


def test_the_other_field_of_a_faulty_device_soon_passes_again(troubled, tmp_path):
    folder, after = troubled
    state = shutil.copytree(folder / "stopped", tmp_path / "state")
    _, published = carry_on(state, split(after, UPGRADE + 4 * HOUR)[0])
    for device, field in (("room0", "humidity"), ("room3", "humidity"), ("room4", "temperature")):
        assert payloads(published, "values", device)[-1]["fields"][field]["source"] == "sensor"


@pytest.fixture(scope="module")
def healthy(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("healthy")
    before, after = split(traffic({}, UPGRADE + DAY / 2), UPGRADE)
    run_release(release, folder, before)
    return folder, after


def test_a_healthy_home_stays_usable_and_the_new_model_claims_nothing(healthy, tmp_path):
    folder, after = healthy
    _, published = carry_on(shutil.copytree(folder / "stopped", tmp_path / "state"), after)
    assert {report["state"] for report in payloads(published, "trust")} == {"usable"}
    assert None not in [report["value"] for report in payloads(published, "value")]
    assert not payloads(published, "incident")
    fields = [f for report in payloads(published, "values") for f in report["fields"].values()]
    assert {(f["expected"], f["margin"]) for f in fields} == {(None, None)}
    assert sum(f["source"] == "sensor" for f in fields) > 0.99 * len(fields)


def test_the_upgrade_leaves_no_gap_in_which_an_offset_passes(healthy, tmp_path):
    folder, _ = healthy
    fault = {"room0": ("temperature", -0.5, lambda true, hours: round(true + 6, 2))}
    after = split(traffic(fault, UPGRADE + 3 * HOUR), UPGRADE)[1]
    _, published = carry_on(shutil.copytree(folder / "stopped", tmp_path / "state"), after)
    assert [event["device"] for event in payloads(published, "incident")] == ["room0"]


def test_a_reading_that_only_an_external_monitor_saw_is_screened_first(release, tmp_path):
    messages = []
    for time, (device, value) in itertools.product(range(0, 6000, 600), [("a", 21), ("b", -127)]):
        messages.append((f"devices/{device}/data", b'{"temperature": %d}' % value, False, time))
        messages.append((f"monitor/{device}/verdict", b"ok", False, time))
    run_release(release, tmp_path, messages, monitor="external")
    tick = [("nothing", b"", False, 6100)]
    _, published = carry_on(tmp_path / "stopped", tick, monitor="external")
    values = payloads(published, "values")
    assert {(r["device"], r["fields"]["temperature"]["value"]) for r in values} == {
        ("a", 21),
        ("b", None),
    }
    assert {report["state"] for report in payloads(published, "trust")} == {"usable"}


@pytest.mark.full
@pytest.mark.parametrize("name", ["flat", "appliances_on_change", "three_offices"])
def test_an_upgrade_amid_a_real_recording_accuses_no_more_than_a_fresh_start(
    release, tmp_path, name
):
    with gzip.open(shared_file(f"data/{name}.csv.gz"), "rt") as file:
        rows = csv.DictReader(file)
        messages = [
            (f"devices/{device}/data", json.dumps(values).encode(), False, float(time))
            for (time, device), some in itertools.groupby(rows, lambda r: (r["time"], r["device"]))
            if (values := {row["quantity"]: float(row["value"]) for row in some})
        ]
    upgrade = messages[0][3] + 10 * DAY
    # For two days the checks have only what was carried over. Then the new model testifies.
    before, after = split(split(messages, upgrade + 2 * DAY)[0], upgrade)
    run_release(release, tmp_path, before)

    def accused(published):
        events = payloads(published, "incident")
        return {event["device"] for event in events if event["kind"] == "faulty"}

    fresh = Engine(Settings(slot=STEP), upgrade)
    allowed = accused([news for message in after for news in fresh.receive(*message)])
    for ending in ("stopped", "killed"):
        _, published = carry_on(tmp_path / ending, after)
        states = [report["state"] for report in payloads(published, "trust")]
        print(name, ending, accused(published), allowed, states.count("usable") / len(states))
        assert accused(published) <= allowed
        assert allowed or "unusable" not in states


def start_release(agent, release):
    today, agent.env = agent.env, release["env"]
    agent.start(cwd=release["cwd"]).wait_connected()
    agent.env = today


@pytest.mark.full
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("monitor", ["both", "external"])
def test_distrust_outlives_a_live_upgrade(release, broker, listener, tmp_path, ending, monitor):
    agent = RunningAgent(broker.url, tmp_path, "--monitor", monitor)
    with Chatter(broker.port) as chatter:
        start_release(agent, release)
        try:
            wait_state(listener, "usable")
            chatter.bad = 8
            wait_for(lambda: listener.last("hubtrust/hub/device/d7/trust").get("trust", 1) < 0)
            chatter.bad = 0
            wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 10)
        finally:
            agent.stop(ending)
        alerts = listener.payloads(ALERT)
        with agent:
            wait_slots(listener, 4)
            assert listener.last(TRUST)["cause"] == "distrusted"
    assert not agent.logged("state_corrupt")
    assert [a["time"] for a in Store(agent.state_dir).load().alerts] == [a["time"] for a in alerts]
    liar = listener.payloads("hubtrust/hub/device/d0/values")
    assert {report["fields"]["temperature"]["source"] for report in liar} == {"none"}
    assert listener.last("hubtrust/hub/device/d9/values")["fields"]["temperature"]["value"] == 21


@pytest.mark.full
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_fleet_remembers_its_hubs_through_an_upgrade(release, broker, listener, tmp_path, ending):
    site = "hubtrust/site/group/all/trust"
    report = {"state": "unusable", "trust": -0.9, "slot": 600}
    report["counts"] = {"ok": 0, "compromised": 3, "undecided": 0}
    fleet = RunningAgent(broker.url, tmp_path, command="fleet")
    start_release(fleet, release)
    try:
        listener.publish("hubtrust/shed/group/all/trust", report)
        wait_state(listener, "unusable", site)
    finally:
        fleet.stop(ending)
    with fleet:
        seen = len(listener.on(site))
        wait_for(lambda: len(listener.on(site)) > seen + 3)
    assert {one["state"] for one in listener.payloads(site)[seen:]} == {"unusable"}
    assert listener.last(site)["hubs"]["unusable"] == 1
    assert not fleet.logged("state_corrupt")
