"""The page in a real browser, against a live agent."""

import json
import time

from tests.broker import wait_for
from tests.running import Chatter, RunningAgent
from tests.service.web.visits import HOSTILE, TOKEN

PHONE = {"viewport": {"width": 340, "height": 700}, "is_mobile": True, "has_touch": True}
EXTERNAL = ("--monitor", "external")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"]


def test_an_attack_from_first_run_to_lost_agent(broker, listener, tmp_path, open_page, expect):
    config = f"[inputs.aliases]\nd0 = {json.dumps(HOSTILE)}"
    names = [*(f"d{number}" for number in range(9)), "backwards\u202e1d"]
    with RunningAgent(broker.url, tmp_path, *EXTERNAL, config=config, web=True) as agent:
        page = open_page(f"http://{agent.web}/")
        headline, detail = page.get_by_role("heading", level=1), page.locator("#detail")
        expect(headline).to_have_text("Waiting for the first device")
        expect(page.locator("#welcome")).to_contain_text("devices/<id>/data")
        listener.publish("monitor/d1/verdict", "perhaps")
        expect(page.locator("#notes")).to_contain_text("1 message refused")

        with Chatter(broker.port, names=names) as devices:
            expect(headline).to_have_text("You can trust this data")
            expect(page.locator("#values")).to_contain_text("21 °C")
            expect(page.locator("tbody")).to_contain_text("backwards\\u{202e}1d")
            page.get_by_role("searchbox").fill("onerror")
            expect(page.locator("tbody a")).to_have_text([HOSTILE])

            devices.bad = 4
            expect(headline).to_have_text("Do not trust this data")
            expect(page.locator("#summary")).to_contain_text("4 of 10 devices compromised")
            expect(page.locator("#summary")).to_contain_text("RecoveryIn about")
            expect(page.locator("#alerts li").first).to_contain_text("Unusable")
            expect(page.locator("#chart .marks .icon.bad")).to_have_count(1)
            expect(page.locator("#values")).not_to_contain_text("°C")
            expect(page.get_by_role("searchbox")).to_have_value("onerror")
            expect(page.get_by_role("searchbox")).to_be_focused()

            page.keyboard.press("Tab")
            page.keyboard.press("Enter")
            expect(detail.get_by_role("heading", level=2)).to_have_text(HOSTILE)
            expect(detail).to_contain_text("external monitor judged it compromised")
            expect(detail.locator(".readout")).to_contain_text("Reading that was not used")
            expect(detail.locator(".figures .wrong")).to_contain_text("26 °C")
            assert page.locator("img").count() == 0
            assert "Unusable" in page.title()
            page.keyboard.press("Escape")
            expect(page.locator("tbody a")).to_be_focused()

            page.locator("#chart").press("Home")
            expect(page.locator("#readout")).to_contain_text(": unknown")

            devices.bad = 0
            expect(page.locator("tbody")).to_contain_text("Distrusted")
            button(page, "Reset trust…").click()
            button(page, "Cancel").click()
            assert agent.logged("reset") == []
            button(page, "Reset trust…").click()
            button(page, "Reset").click()
            expect(page.get_by_role("alertdialog")).to_contain_text("Trust is reset")
            button(page, "Close").click()
            expect(headline).to_have_text("You can trust this data")

            agent.stop()
            expect(page.get_by_role("alert")).to_contain_text("connection to the agent is lost")
            expect(headline).to_have_text("No current answer")
            expect(page.locator("#values")).not_to_contain_text("°C")
            agent.start()
            expect(headline).to_have_text("You can trust this data")
            expect(page.get_by_role("alert")).to_be_empty()

            broker.stop()
            expect(page.get_by_role("alert")).to_contain_text("cannot judge the data")
            expect(headline).to_have_text("No current answer")


def test_a_thousand_devices_on_a_phone_behind_a_token(
    broker, listener, tmp_path, open_page, expect
):
    config = '[groups.nineties]\ndevices = ["sensor-99?"]'
    env = {"HUBTRUST_WEB_TOKEN": TOKEN}
    names = [*(f"sensor-{number:03}" for number in range(999)), "x" * 200]
    with RunningAgent(broker.url, tmp_path, *EXTERNAL, config=config, env=env, web=True) as agent:
        for name in names:
            listener.client.publish(f"devices/{name}/data", '{"temperature": 21}')
        login = {"username": "", "password": TOKEN}
        page = open_page(f"http://{agent.web}/", http_credentials=login, **PHONE)
        expect(page.locator("#found")).to_contain_text("1–25 of 1,000 devices")
        assert page.locator("*").count() < 1000

        button(page, "Next").click()
        expect(page.locator("#found")).to_contain_text("26–50 of")
        page.get_by_role("searchbox").fill("OR-777")
        expect(page.locator("tbody a")).to_have_text(["sensor-777"])
        page.get_by_role("searchbox").fill("xx")
        expect(page.locator("tbody a")).to_have_text([names[-1]])
        assert not overflows(page)

        page.locator("tbody a").tap()
        expect(page.locator("#detail")).to_contain_text("21 °C")
        page.go_back()
        expect(page.locator("#detail")).to_be_hidden()
        page.get_by_role("searchbox").fill("")
        page.get_by_role("link", name="nineties").tap()
        expect(page.locator("tbody tr")).to_have_count(9)


def test_a_fleet_speaks_of_hubs_on_the_agents_clock(broker, listener, tmp_path, open_page, expect):
    counts = {"ok": 6, "compromised": 4, "undecided": 0}
    report = {"state": "unusable", "trust": -0.8, "counts": counts, "reason": "a flood", "slot": 60}
    with RunningAgent(broker.url, tmp_path, command="fleet", web=True) as agent:
        for hub in ("barn", "mill"):
            listener.publish(f"hubtrust/{hub}/group/all/trust", report)
        listener.publish("hubtrust/mill/status", "offline")
        wait_for(lambda: "offline" in agent.get("/api/v1/devices")[1], "the hub to be offline")
        page = open_page(f"http://{agent.web}/")
        page.clock.set_fixed_time(time.time() + 30 * 86_400)
        page.reload()
        expect(page.get_by_role("heading", name="Hubs")).to_be_visible()
        expect(page.locator("tbody .badge")).to_have_text(["Unusable", "Silent"])
        expect(page.locator("#verdicts")).to_contain_text("20 devices on all hubs")
        expect(page.locator("tbody")).not_to_contain_text("days ago")
        expect(button(page, "Reset trust…")).to_have_count(0)
