"""What each release offered is still there. It and today's code are run, and asked the same."""

import os
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from tests.outside_view import ATTACK, BROKEN, HONEST, ROOT, view_of
from tests.release import FORMAT_2, RELEASES, export_release
from tests.running import ALERT, STATUS, TRUST

CHECKOUT = str(Path(__file__).parents[1])
ENTITY_ID = re.compile(rb'"(?:unique_id|uniq_id|default_entity_id|def_ent_id)":\s*"([^"]+)"')
since_trusted_values = pytest.mark.parametrize("commit", RELEASES[RELEASES.index(FORMAT_2) :])
every_release = pytest.mark.parametrize("commit", RELEASES)


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    return cache(lambda commit: export_release(tmp_path_factory.mktemp("code"), commit))


@pytest.fixture(scope="module")
def view(tmp_path_factory, code):
    return cache(lambda commit: view_of(tmp_path_factory.mktemp("hub"), **code(commit)))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return view_of(tmp_path_factory.mktemp("today"), env=os.environ | {"PYTHONPATH": CHECKOUT})


@cache
def todays_surface():
    return surface(env=os.environ | {"PYTHONPATH": CHECKOUT})


def surface(**options):
    command = [sys.executable, "-P", Path(__file__).with_name("surface.py")]
    lines = subprocess.check_output(command, text=True, **options).splitlines()
    required = {line for line in lines if line.startswith("REQUIRED")}
    return set(lines) - required, required


@every_release
def test_exports_arguments_flags_and_settings_remain(code, commit):
    (old, old_required), (new, new_required) = surface(**code(commit)), todays_surface()
    assert {"agent.engine.Engine.receive(retain)", "hubtrust run --slot", "setting.slot"} <= old
    assert commit != FORMAT_2 or "agent.formats.routes.Format.report(samples)" in old
    # That the version differs also shows that the same code was not asked twice.
    assert [line.split()[0] for line in old - new] == ["VERSION"], old - new
    assert not [line for line in new_required - old_required if line.split(" of ")[1] in old]


def keys_of(name, document):
    yield name
    if isinstance(document, dict):
        for key, inner in document.items():
            yield from keys_of(f"{name} {key}", inner)
    elif isinstance(document, list):
        for inner in document:
            yield from keys_of(name, inner)


def names_in(view):
    sent = [(m.topic, m.json) for m in view.heard if m.topic.startswith(ROOT) and b"{" in m.payload]
    keys = {key for name, document in sent + view.documents for key in keys_of(name, document)}
    return keys | {line for line in view.metrics if line.startswith("# TYPE")}


@every_release
def test_topics_payload_fields_routes_and_metrics_remain(view, today, commit):
    old = names_in(view(commit))
    assert {f"{TRUST} beliefs ok", "# TYPE hubtrust_messages_total counter"} <= old
    assert not old - names_in(today)


@every_release
def test_entity_ids_remain(view, today, commit):
    def ids(view):
        return {found for message in view.heard for found in ENTITY_ID.findall(message.payload)}

    assert ids(view(commit))
    assert not ids(view(commit)) - ids(today)


def test_the_status_comes_once_for_each_connection(today):
    assert [m.payload for m in today.heard if m.topic == STATUS] == [b"online", b"offline"]


def test_health_is_sent_once_while_nothing_changes(today):
    """The clock leaps within many turns of the loop, which is no stall."""
    assert [one["status"] for one in today.payloads("health")] == ["ok"]


@every_release
def test_each_topic_is_sent_about_as_often(view, today, commit):
    """An automation fires on each message, and a recorder stores it."""

    def counts(view):
        sent = Counter(m.topic for m in view.heard if m.topic != STATUS)
        # Earlier releases told a leap of the clock within a turn as a stall, and then its end.
        stalls = sum(not health["slots_closing"] for health in view.payloads("health"))
        return sent - Counter({f"{ROOT}/health": 2 * stalls})

    old, new = counts(view(commit)), counts(today)
    assert new[TRUST] == old[TRUST] > 100
    changed = {
        topic: (count, new[topic])
        for topic, count in old.items()
        if not count / 2 - 2 <= new[topic] <= 1.25 * count + 3
    }
    assert not changed


@every_release
def test_accusations_raise_the_same_alert(view, today, commit):
    def alarm(view):
        alerts = [m.json for m in view.heard if m.topic == ALERT]
        late = [one for one in alerts if one["time"] > view.start + ATTACK.start * 3600]
        return [(one["time"] - view.start, one["state"]) for one in late]

    assert alarm(view(commit))[0][1] == "unusable"
    assert alarm(today) == alarm(view(commit))


def temperatures(view, device, hours):
    """Return a device's trusted temperature by the hour at which it was published."""
    reports = view.payloads(f"device/{device}/values")
    by_hour = {(one["time"] - view.start) / 3600: one["fields"]["temperature"] for one in reports}
    return {hour: field for hour, field in by_hour.items() if hours.start < hour <= hours.stop}


@since_trusted_values
def test_honest_readings_pass_as_they_did(view, today, commit):
    def passed(view, device):
        fields = temperatures(view, device, range(ATTACK.start))
        return {hour: (one["value"], one["source"], one["unit"]) for hour, one in fields.items()}

    for device in HONEST:
        assert len(passed(today, device)) > 100
        assert passed(today, device) == passed(view(commit), device)


@since_trusted_values
def test_a_broken_sensor_is_still_estimated(view, today, commit):
    old, new = (temperatures(one, "room0", BROKEN) for one in (view(commit), today))
    for fields in (old, new):
        assert {(one["source"], one["raw"]) for one in fields.values()} == {("estimate", -127)}
    assert min(new) == min(old)
    assert new[max(new)]["value"] == pytest.approx(old[max(old)]["value"], abs=1)


@since_trusted_values
def test_the_same_incidents_open_and_close_and_none_later(view, today, commit):
    def events(view):
        return {
            (one["device"], one["kind"], one.get("outcome", "opened")): one["time"] - view.start
            for one in view.payloads("incident")
        }

    old, new = events(view(commit)), events(today)
    assert {kind for _, kind, _ in old} == {"faulty", "silent", "battery"}
    assert new.keys() == old.keys()
    assert all(new[event] <= old[event] for event in old if "opened" in event)
    assert len(today.payloads("incident")) == len(view(commit).payloads("incident"))
