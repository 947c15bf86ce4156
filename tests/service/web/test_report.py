"""The replay report: one file that needs nothing else."""

import json
import re
import subprocess
import sys

from agent.cli.commands.replay import play
from agent.cli.report import Report
from agent.service.storage.group_history import History
from agent.service.web.dashboard import Dashboard
from agent.service.web.report import render_report
from agent.settings import Settings
from tests.running import hubtrust
from tests.service.web.scene import DAY, FAULTY, home_traffic
from tests.service.web.visits import HOSTILE

START = 1_767_571_200


def traffic(devices, slots, attacked_from, fields=1):
    """The last 40 % of the devices are compromised from one slot on."""
    for slot in range(slots):
        for index in range(devices):
            bad = slot >= attacked_from and index >= 0.6 * devices
            time = START + 10 * slot + 3
            data = {f"level_{field}": 20.125 + 5 * bad + slot % 3 for field in range(fields)}
            yield time, f"devices/d{index}/data", json.dumps(data).encode(), False
            yield time, f"monitor/d{index}/verdict", b"compromised" if bad else b"ok", False


def report_of(messages, **given):
    history = History()
    engine = play(messages, Settings(monitor="external", **given), [history.observe], True, print)
    return render_report(Dashboard(engine, history, "replay"))


def test_the_report_works_offline_and_keeps_names_as_text(tmp_path, open_page, expect):
    capture, config, report = tmp_path / "c.jsonl", tmp_path / "c.toml", tmp_path / "report.html"
    lines = [
        {"tst": t, "topic": at, "payload": p.decode()} for t, at, p, _ in traffic(10, 500, 470)
    ]
    capture.write_text("\n".join(map(json.dumps, lines)))
    config.write_text(f'monitor = "external"\n[inputs.aliases]\nd6 = {json.dumps(HOSTILE)}')
    assert hubtrust("replay", capture, "--config", config, "--report", report).returncode == 0
    assert "<img" not in report.read_text(encoding="utf-8")

    page = open_page(report.as_uri(), offline=True)
    expect(page.get_by_role("heading", level=1)).to_have_text("The data ended as unusable")
    expect(page.locator("#summary")).to_contain_text("1 time, 5 min in all")
    expect(page.locator("#chart .marks .icon")).to_have_count(2)
    page.get_by_role("button", name="1 h").click()
    expect(page.locator("#chart .marks .icon")).to_have_count(1)
    page.get_by_role("searchbox").fill("<IMG")
    page.locator("tbody a", has_text="onerror").click()
    expect(page.locator("#plot path.set-aside")).to_be_visible()
    expect(page.get_by_role("button", name=re.compile("Reset|Accept|Ignore"))).to_have_count(0)
    assert page.evaluate("performance.getEntriesByType('resource').length") == 0

    page = open_page(report.as_uri(), java_script_enabled=False)
    assert "ended as unusable" in page.locator("body").inner_text()


def test_a_large_fleet_keeps_its_worst_devices_and_says_so(tmp_path, open_page, expect):
    report = tmp_path / "report.html"
    report.write_text(report_of(traffic(4000, 4, 1, fields=4)), encoding="utf-8")
    assert report.stat().st_size < 2_500_000
    page = open_page(report.as_uri())
    expect(page.locator("#found")).to_contain_text("leaves out the 1,000 devices ranked best")
    page.get_by_role("searchbox").fill("d3999")
    expect(page.locator("tbody .badge")).to_have_text(["Compromised"])


def test_each_incident_of_a_long_recording_has_its_stretch(
    tmp_path, open_page, expect, monkeypatch
):
    """One incident is of a device that is long forgotten, and the engine itself keeps only one."""
    monkeypatch.setattr("agent.engine.incidents.tracker.MAX_CLOSED", 1)
    messages = home_traffic(20, [(FAULTY, 6, 6.25, 6.0)], silent=[("attic", 8, 99)])
    with Report(tmp_path / "report.html") as report:
        play(messages, Settings(slot=600), [report.observe], True, print, report.start)
        report.write()
    page = open_page((tmp_path / "report.html").as_uri(), offline=True)
    expect(page.get_by_role("heading").first).to_have_text("2 incidents in this recording")
    for device, drawn in ((FAULTY, "set-aside"), ("attic", "estimate")):
        page.locator("#incidents").get_by_role("link", name=device).click()
        expect(page.locator("#detail-title")).to_have_text(device)
        expect(page.locator(f"#plot path.{drawn}")).to_be_visible()
        # More points than a day has, where the whole recording's chart would give it twenty.
        assert int(page.locator("#plot").get_attribute("aria-valuemax")) > DAY / 600
        page.keyboard.press("Escape")


def test_a_report_does_not_name_the_broker():
    assert "private.example" not in report_of(traffic(1, 1, 1), broker="mqtt://private.example")


def test_writing_a_report_loads_no_server():
    code = "import sys, agent.service.web.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "agent.service.web.report" in loaded.split()
    assert not {"bottle", "waitress"} & set(loaded.split())
