"""An unusual reading beside a fault, its two answers, and the rooms, in a real browser."""

import pytest

from agent.service.web.report import render_report
from tests.service.web.scene import COOLING, FAULTY, changing_home
from tests.service.web.test_api import samples
from tests.service.web.test_page import PHONE, button, overflows
from tests.service.web.test_sensors import DESKTOP
from tests.service.web.visits import HOSTILE, ask


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return changing_home(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="module")
def web(shared):
    return shared.serve()


@pytest.fixture
def sent(shared, monkeypatch):
    """Keep the page's commands from the engine, so that the tests can share one home."""
    commands = []

    def take(command):
        commands.append((command.device, command.action, command.hours))
        return {"done": True, "detail": "noted"}

    monkeypatch.setattr(shared.dashboard, "reset", take)
    return commands


def unusual_in(scene):
    return [each for each in scene.dashboard.incidents()["open"] if each["kind"] == "unusual"]


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_an_unusual_reading_looks_and_reads_unlike_a_fault(web, open_page, expect, size):
    page = open_page(f"http://{web}/", **size)
    title = "1 sensor needs attention, and 1 reading is unusual"
    expect(page.get_by_role("heading").first).to_have_text(title)
    fault, unusual = page.locator(".incident.bad"), page.locator(".incident.asking")
    expect(fault).to_contain_text("stands in, from its corrected reading")
    expect(unusual.get_by_role("heading")).to_contain_text("Nursery wall")
    expect(unusual).to_contain_text("automations still get that reading")
    assert not overflows(page)

    unusual.get_by_role("link", name="See chart").click()
    detail = page.locator("#detail")
    expect(detail.get_by_role("heading", level=2)).to_have_text("Nursery wall")
    expect(button(detail, "Temperature")).to_have_attribute("aria-pressed", "true")
    expect(detail.locator(".figures")).to_contain_text("its own reading")
    expect(page.locator("#plot")).to_contain_text("Turned unusual")
    expect(page.locator("#plot path.set-aside")).to_be_hidden()
    expect(button(detail, "The sensor is wrong")).to_be_visible()
    assert detail.evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")


def test_each_answer_is_one_tap_and_a_while_is_two(web, sent, open_page, expect):
    page = open_page(f"http://{web}/", **PHONE)
    unusual, dialog = page.locator(".incident.asking"), page.get_by_role("alertdialog")
    for taps in (["The reading is real"], ["The sensor is wrong"], ["Real for a while…", "12 h"]):
        button(unusual, taps[0]).tap()
        for more in taps[1:]:
            button(dialog, more).tap()
        expect(dialog).to_contain_text("Noted.")
        button(dialog, "Close").tap()
    assert sent == [(COOLING, "reset", None), (COOLING, "confirm", None), (COOLING, "reset", 12)]


@pytest.mark.parametrize(
    ("answer", "label", "action"),
    [("accept", "The reading is real", "reset"), ("confirm", "The sensor is wrong", "confirm")],
)
def test_a_notifications_link_only_asks(
    shared, web, sent, open_page, expect, answer, label, action
):
    (incident,) = unusual_in(shared)
    page = open_page(f"http://{web}/#{answer}={incident['id']}", **PHONE)
    dialog = page.get_by_role("alertdialog")
    expect(dialog).to_contain_text(incident["reason"])
    expect(button(dialog, "Cancel")).to_be_focused()
    assert (sent, answer in page.url) == ([], False)
    button(dialog, label).tap()
    expect(dialog).to_contain_text("Noted.")
    assert sent == [(COOLING, action, None)]


def test_a_wrong_sensor_becomes_a_fault_and_its_old_link_does_nothing(tmp_path, open_page, expect):
    scene = changing_home(tmp_path)
    (incident,), web = unusual_in(scene), scene.serve()
    page = open_page(f"http://{web}/")
    button(page.locator(".incident.asking"), "The sensor is wrong").click()
    expect(page.get_by_role("alertdialog")).to_contain_text("Marked as faulty")
    scene.play(scene.later)
    page.reload()
    expect(page.get_by_role("heading").first).to_have_text("2 sensors need attention")
    page.goto(f"http://{web}/#accept={incident['id']}")
    dialog = page.get_by_role("alertdialog")
    expect(dialog).to_contain_text("This question is closed")
    expect(dialog.get_by_role("button")).to_have_text(["Close"])


def test_a_room_shows_its_sensors_and_heater_and_names_stay_text(
    shared, web, open_page, expect, tmp_path
):
    (tmp_path / "report.html").write_text(render_report(shared.dashboard), encoding="utf-8")
    for address in (f"http://{web}/", (tmp_path / "report.html").as_uri()):
        page = open_page(address)
        study = page.locator("#rooms li", has_text="Study")
        expect(study).to_contain_text("Heater: study valve")
        expect(study).to_contain_text("heating at 40%, set to 20 °C")
        expect(study.get_by_role("link", name="Desk")).to_be_visible()
    shared.describe(study=HOSTILE)
    page = open_page(f"http://{web}/")
    expect(page.locator("#rooms")).to_contain_text(HOSTILE)
    page.get_by_label("Search by name").fill("onerror")
    expect(page.locator("tbody a")).to_have_text([HOSTILE])
    assert page.locator("img").count() == 0


def alter_details(scene, monkeypatch, alter):
    describe = scene.dashboard.device

    def altered(device):
        alter(detail := describe(device))
        return detail

    monkeypatch.setattr(scene.dashboard, "device", altered)


def test_an_estimate_that_cannot_see_its_heater_says_so(
    shared, web, monkeypatch, open_page, expect
):
    def open_loop(detail):
        detail["fields"][0]["trusted"]["open_loop"] = detail["device"] == FAULTY

    alter_details(shared, monkeypatch, open_loop)
    page = open_page(f"http://{web}/#device={FAULTY}")
    for part in (".incident.bad", "#detail"):
        expect(page.locator(part)).to_contain_text("do not let it run a thermostat")


def test_one_tap_forgets_no_device_that_has_since_gone_silent(
    shared, web, sent, monkeypatch, open_page, expect
):
    alter_details(shared, monkeypatch, lambda detail: detail.update(standing="overdue"))
    page = open_page(f"http://{web}/")
    button(page.locator(".incident.asking"), "The reading is real").click()
    expect(page.get_by_role("alertdialog")).to_contain_text("forgotten")
    assert sent == []


def test_the_api_and_the_metrics_keep_the_kinds_apart(web):
    found = samples(web, "?sensors=1")
    assert [found["hubtrust_incidents", kind] for kind in ("faulty", "unusual")] == [1, 1]
    bases = [key for key in found if key[0] == "hubtrust_sensor_basis"]
    assert [{FAULTY, "offset"} <= set(key) for key in bases] == [True]
    assert ask(web, f"/api/v1/readings?id={COOLING}").json["field"] == "temperature"
