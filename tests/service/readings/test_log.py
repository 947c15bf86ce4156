"""The week of readings: what it holds, how it follows devices, and how it fails."""

import json
import math
import random
import resource
import signal
import sqlite3

import pytest
from structlog.testing import capture_logs

from agent.engine import Reset
from agent.engine.slots import Slot
from agent.service.readings import ChartPoint, log, thinned
from agent.service.readings.log import FILE_NAME, MAX_UNWRITTEN
from tests.service.web.scene import DAY, HOUR, START, Scene


def reports(start, end, every=600, names=("porch",), topic="devices/{}/data"):
    for time in range(START + round(start) + 1, START + round(end), every):
        for name in names:
            level = round(20 + math.sin(time / 9000), 2)
            yield time, topic.format(name), json.dumps({"temperature": level}).encode(), False


def points(scene, device="porch", field=None):
    series = scene.dashboard.readings(device, field)
    return series and series["points"]


def test_a_week_is_kept_across_a_restart_and_the_break_shows(tmp_path):
    before = Scene(tmp_path).play(reports(0, 7 * DAY + 1800))
    kept = points(before)[:-1]
    before.readings.close()
    after = Scene(tmp_path)
    after.engine.resume_at(Slot(START + 7.5 * DAY), None)
    found = points(after.play(reports(7.5 * DAY, 7.6 * DAY)))
    assert found[: len(kept)] == kept
    assert kept[-1].time - kept[0].time >= 7 * DAY
    assert [index for index, point in enumerate(found) if point.after_gap] == [len(kept)]
    assert kept[0].raw == kept[0].value == round(20 + math.sin((START + 1) / 9000), 2)
    assert kept[0].expected is None
    assert abs(kept[-1].expected - kept[-1].raw) < 2 * kept[-1].margin


def test_the_file_levels_off_while_devices_come_and_go(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "KEPT_STEPS", 72)
    scene, sizes = Scene(tmp_path, forget_after=HOUR, monitor="external"), []
    for day in range(6):
        scene.play(reports(day * DAY, (day + 1) * DAY, names=[f"{day}-{n}" for n in range(12)]))
        sizes.append((tmp_path / FILE_NAME).stat().st_size)
    assert sizes[-1] <= 1.1 * sizes[2]
    assert 72 <= len(points(scene, "5-0")) < 90
    assert points(scene, "3-0") is None


def test_no_more_series_are_kept_than_the_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "MAX_SERIES", 2)
    scene = Scene(tmp_path).play(reports(0, 2 * HOUR, names="abc"))
    assert [len(points(scene, name)) for name in "abc"] == [11, 11, 1]


def test_a_lone_spike_between_two_steps_is_kept(tmp_path):
    scene = Scene(tmp_path, slot=10).play(reports(0, HOUR + 200, every=60))
    scene.play([(START + HOUR + 205, "devices/porch/data", b'{"temperature": -127}', False)])
    scene.play(reports(HOUR + 240, 2 * HOUR, every=60))
    (spike,) = [point for point in points(scene) if point.source != "sensor"]
    assert (spike.time, spike.raw) == (START + HOUR + 210, -127)
    assert spike.value == pytest.approx(20, abs=1)


def test_a_silent_sensor_shows_no_reading_and_a_deaf_agent_no_point(tmp_path):
    scene = Scene(tmp_path).play(reports(0, 6 * HOUR, names=("porch", "shed")))
    scene.play(reports(6 * HOUR, 9 * HOUR))
    assert points(scene, "shed")[-1][1:4] == (None, None, "none")
    scene.engine.lose_hearing(START + 9 * HOUR)
    scene.readings.observe(scene.engine.advance(START + 12 * HOUR))
    assert points(scene)[-1].time <= START + 9 * HOUR


def test_a_number_too_large_to_pack_is_kept_at_the_limit(tmp_path):
    huge = [(START + t, "devices/porch/data", b'{"level": 1e300}', False) for t in (1, 1201)]
    assert points(Scene(tmp_path).play(huge))[0].raw == pytest.approx(3.4e38)


def test_the_past_follows_a_rename_and_ends_with_a_removal(tmp_path):
    topic, scene = "zigbee2mqtt/{}", Scene(tmp_path)
    kept = points(scene.play(reports(0, 3.5 * HOUR, topic=topic)))[:-1]
    rename = json.dumps({"data": {"from": "porch", "to": "shed"}, "status": "ok"}).encode()
    scene.play([(START + 3.4 * HOUR, "zigbee2mqtt/bridge/response/device/rename", rename, False)])
    assert points(scene) is None
    assert points(scene, "shed")[: len(kept)] == kept
    for action in ("ignore", "unignore"):
        assert scene.command(Reset(device="shed", action=action))["done"]
    assert points(scene, "shed") is None
    scene.play(reports(4 * HOUR, 6 * HOUR, names=["shed"], topic=topic))
    assert points(scene, "shed")[0].time > START + 4 * HOUR


def overwrite(path):
    path.write_bytes(b"not a database" * 500)


def truncate(path):
    path.write_bytes(path.read_bytes()[:6000])


def scramble(path):
    path.write_bytes(path.read_bytes()[:4096] + random.Random(0).randbytes(20_000))


def other_tables(path):
    path.unlink()
    with sqlite3.connect(path) as db:
        db.execute("CREATE TABLE series (other)")
    db.close()


def other_content(path):
    with sqlite3.connect(path) as db:
        db.execute("UPDATE series SET seen = 'never'")
    db.close()


@pytest.mark.parametrize("damage", [overwrite, truncate, scramble, other_tables, other_content])
def test_a_corrupt_file_costs_only_the_past(tmp_path, damage):
    scene = Scene(tmp_path).play(reports(0, 3 * HOUR))
    damage(tmp_path / FILE_NAME)
    with capture_logs() as logs:
        assert points(scene)
        scene.play(reports(3 * HOUR, 6 * HOUR)).readings.close()
    assert [line["event"] for line in logs] == ["readings_corrupt"]
    assert len(points(Scene(tmp_path))) >= 18


def test_a_full_disk_costs_only_what_did_not_fit(tmp_path):
    scene = Scene(tmp_path).play(reports(0, 3 * HOUR))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with capture_logs() as logs:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
        try:
            meanwhile = points(scene.play(reports(3 * HOUR, DAY)))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    assert [line["event"] for line in logs] == ["readings_unavailable"]
    assert len(meanwhile) <= 18 + MAX_UNWRITTEN + 7
    scene.readings.close()
    assert points(Scene(tmp_path)) == meanwhile[:-1]
    assert meanwhile[0].time == START + 600


def test_thinning_keeps_a_spike_a_gap_and_the_detail_of_a_stretch():
    calm = [ChartPoint(time, 20.0, 20.0, "sensor", 20.0, 0.5, time == 333) for time in range(1000)]
    calm[777] = calm[777]._replace(raw=85.0, source="estimate")
    kept = thinned(calm, [(0, 1000), (500, 509)], most=10)
    assert len(kept) <= 21
    assert calm[777] in kept
    assert calm[500:510] == [point for point in kept if 500 <= point.time < 510]
    assert [point.time for point in kept if point.after_gap] == [400]


def test_a_closed_incident_still_leads_to_its_readings_after_a_rename(tmp_path):
    topic, scene = "zigbee2mqtt/{}", Scene(tmp_path)
    scene.play(reports(0, 4 * HOUR, topic=topic)).play(reports(8 * HOUR, 10 * HOUR, topic=topic))
    rename = json.dumps({"data": {"from": "porch", "to": "shed"}, "status": "ok"}).encode()
    scene.play([(START + 9.9 * HOUR, "zigbee2mqtt/bridge/response/device/rename", rename, False)])
    (incident,) = scene.dashboard.incidents()["closed"]
    assert points(scene, incident["device"])[0].time < incident["since"]
