"""Incidents and single sensors, in the API, the metrics and a real browser."""

import json

import pytest

from tests.service.web.scene import DAY, FAULTY, START, Scene, home_traffic
from tests.service.web.test_api import samples
from tests.service.web.test_page import PHONE, button, overflows
from tests.service.web.visits import HOSTILE, ask, reset

DESKTOP = {"viewport": {"width": 1280, "height": 720}}
LAST_DAY = 8.0


def troubled_home(folder, **settings):
    traffic = home_traffic(LAST_DAY, [(FAULTY, 7.5, 99, 4.0)], silent=[("attic", 7.7, 99)])
    return Scene(folder, **settings).play(traffic)


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    return troubled_home(tmp_path_factory.mktemp("home")).serve()


def test_the_api_gives_incidents_and_a_week_of_the_field_at_fault(web):
    incidents = ask(web, "/api/v1/incidents").json
    found = [(each["device"], each["kind"]) for each in incidents["open"]]
    assert found == [(FAULTY, "faulty"), ("attic", "silent")]
    series = ask(web, f"/api/v1/readings?id={FAULTY}").json
    points = [dict(zip(series["columns"], row, strict=True)) for row in series["points"]]
    assert (series["field"], series["unit"]) == ("temperature", "°C")
    assert points[-1]["time"] - points[0]["time"] > 7 * DAY
    assert {p["source"] for p in points if p["time"] < START + 7.5 * DAY} == {"sensor"}
    assert points[-1]["source"] == "estimate"
    assert points[-1]["raw"] - points[-1]["value"] == pytest.approx(4, abs=0.7)
    query = f"id={FAULTY}&field=humidity&from={START + DAY}&to={START + DAY + 3600}"
    assert len(ask(web, f"/api/v1/readings?{query}").json["points"]) == 7


def test_metrics_count_incidents_and_give_single_sensors_on_request(web):
    counts, sensors = samples(web), samples(web, "?sensors=1")
    assert [counts["hubtrust_incidents", kind] for kind in ("faulty", "battery")] == [1, 0]
    assert counts["hubtrust_fields", "estimate"] == 3
    labels = FAULTY, "temperature", "temperature", "°C"
    raw, value = (sensors[f"hubtrust_sensor_{name}", *labels] for name in ("raw", "value"))
    assert raw - value == pytest.approx(4, abs=0.7)
    assert sensors["hubtrust_sensor_source", *sorted([*labels, "estimate"])] == 1
    assert sensors["hubtrust_incident_since_seconds", FAULTY, "faulty"] >= START + 7.5 * DAY


def test_ignoring_is_guarded_like_a_reset(web):
    command = {"device": FAULTY, "action": "ignore"}
    assert reset(web, command, {"Origin": "http://other.example"}).status == 403
    assert ask(web, "/api/v1/incidents").json["ignored"] == []


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_one_click_leads_from_the_first_screen_to_the_faulty_sensors_chart(
    web, open_page, expect, size
):
    page = open_page(f"http://{web}/", **size)
    expect(page.get_by_role("heading").first).to_have_text("2 sensors need attention")
    way = page.get_by_role("link", name="See chart").first
    expect(way).to_be_in_viewport(ratio=1)
    assert not overflows(page)
    way.click()

    detail = page.locator("#detail")
    expect(detail.get_by_role("heading", level=2)).to_have_text(FAULTY)
    expect(page.locator("#plot")).to_be_in_viewport(ratio=1)
    for drawn in ("used", "set-aside", "estimate", "band", "stood-in"):
        expect(page.locator(f"#plot path.{drawn}")).to_be_visible()
    expect(detail.locator(".figures")).to_contain_text("an estimate")
    assert detail.evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")


def test_a_chart_shows_a_week_its_peers_and_single_moments(web, open_page, expect):
    page = open_page(f"http://{web}/#device={FAULTY}")
    detail, readout = page.locator("#detail"), page.locator("#detail .readout p")
    expect(detail.locator(".peers a")).to_have_count(3)
    button(detail, "Show them in the chart").click()
    expect(page.locator("#plot .peer").last).to_be_visible()
    button(detail, "7 days").click()
    expect(button(detail, "7 days")).to_have_attribute("aria-pressed", "true")
    page.locator("#plot").press("Home")
    expect(readout).to_contain_text("6 Jan, 00:00: read")
    page.locator("#plot").press("End")
    expect(readout).to_contain_text("stood in")
    button(detail, "Humidity").click()
    expect(detail.locator(".figures")).to_contain_text("its own reading")
    expect(page.locator("#plot path.estimate")).to_be_hidden()


def test_accept_ignore_and_watch_again(tmp_path, open_page, expect):
    scene = troubled_home(tmp_path, inputs={"aliases": {"attic": HOSTILE}})
    page = open_page(f"http://{scene.serve()}/")
    card, question = page.locator("#incidents"), page.get_by_role("alertdialog")

    def confirm(opener, verb, outcome):
        opener.click()
        button(question, verb).click()
        expect(question).to_contain_text(outcome)
        button(question, "Close").click()

    confirm(button(card, "Accept…").first, "Accept", "Accepted")
    expect(card).to_contain_text("1 sensor needs attention")
    confirm(button(card, "Ignore…"), "Ignore", "Ignored")
    expect(card).to_contain_text("No sensor needs attention")
    assert scene.dashboard.incidents()["ignored"] == [HOSTILE]
    card.get_by_text("1 ignored device").click()
    expect(card.locator("details[open]")).to_contain_text(HOSTILE)
    confirm(button(card, "Watch again…"), "Watch", "Watched again")
    expect(card).not_to_contain_text("ignored device")
    assert page.locator("img").count() == 0

    card.get_by_text("2 earlier incidents").click()
    card.get_by_role("link", name=FAULTY).click()
    expect(page.locator(".trouble")).to_contain_text("accepted")
    expect(page.locator("#plot path.set-aside")).to_be_visible()


def test_a_failing_agent_offers_no_value_as_current(tmp_path, open_page, expect):
    reports = [
        (START + t, "devices/a/data", json.dumps({"temperature": 21}).encode(), False)
        for t in (1, 999)
    ]
    scene = Scene(tmp_path).play(reports)
    web, healthy = scene.serve(), scene.dashboard.health()
    assert "hubtrust_sensor_value{" in ask(web, "/metrics?sensors=1").text
    scene.dashboard.health = lambda: {**healthy, "status": "failing", "problems": ["no broker"]}
    assert "hubtrust_sensor_value{" not in ask(web, "/metrics?sensors=1").text
    page = open_page(f"http://{web}/#device=a")
    expect(page.locator(".figures")).to_contain_text("withheld")
    expect(page.locator("#incidents")).not_to_contain_text("No sensor needs attention")
    expect(page.locator("tbody")).not_to_contain_text("°C")
