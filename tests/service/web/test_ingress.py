"""The page behind a proxy that checks logins, as Home Assistant's ingress does."""

import pytest

from agent.loading import SettingsError, load_settings
from agent.settings import Settings
from tests.running import Chatter, RunningAgent
from tests.service.web.ingress import INGRESS, ingress_to
from tests.service.web.test_access import access
from tests.service.web.test_server import serve
from tests.service.web.visits import TOKEN, ask, reset

HOME = "home.example:8123"


@pytest.fixture(scope="module")
def web():
    settings = Settings(web="127.0.0.1:0", web_ingress=INGRESS, username="agent")
    return serve(settings, reset=lambda _: {"done": True})


@pytest.mark.parametrize("path", ["/", "/healthz", "/metrics", "/api/v1/overview"])
def test_only_the_ingress_is_answered_whatever_the_headers_claim(web, path):
    assert ask(web, path, {"Host": HOME}, source=INGRESS).status == 200
    for source in ("127.0.0.1", "127.0.0.3"):
        assert ask(web, path, {"X-Forwarded-For": INGRESS}, source=source).status == 403


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": HOME, "Origin": f"http://{HOME}"}, 200),
        ({"X-Forwarded-Host": HOME, "Origin": f"http://{HOME}"}, 200),
        ({"Sec-Fetch-Site": "same-origin", "Origin": f"https://{HOME}"}, 200),
        ({"Host": HOME, "X-Forwarded-Host": HOME, "Origin": "http://other.example"}, 403),
        ({"Host": HOME, "Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_commands_come_only_from_the_page_itself(web, headers, status):
    assert reset(web, {"group": "all"}, headers, source=INGRESS).status == status


def test_without_an_ingress_nothing_is_framed_and_forwarded_hosts_count_for_nothing(web):
    assert "frame-ancestors 'self'" in str(ask(web, "/", source=INGRESS).headers)
    plain = serve(reset=lambda _: {"done": True})
    assert "frame-ancestors 'none'" in str(ask(plain, "/").headers)
    claimed = {"X-Forwarded-Host": HOME, "Origin": f"http://{HOME}"}
    assert reset(plain, {"group": "all"}, claimed).status == 403


def test_an_ingress_stands_in_for_a_token_but_does_not_void_one():
    assert access(web="[::]:8099", web_ingress=INGRESS).knows_peer(f"::ffff:{INGRESS}")
    assert not access(web_ingress=INGRESS, web_token=TOKEN).admits(None)
    with pytest.raises(SettingsError, match="web_ingress"):
        load_settings(web_ingress="proxy.example")


def test_the_page_and_its_buttons_work_in_a_frame_below_a_prefix(
    broker, tmp_path, open_page, expect
):
    env = {"HUBTRUST_WEB_INGRESS": INGRESS}
    with (
        RunningAgent(broker.url, tmp_path, "--monitor", "external", env=env, web=True) as agent,
        Chatter(broker.port) as devices,
        ingress_to(agent.web) as (url, strays),
    ):
        devices.bad = 4
        frame = open_page(url).frame_locator("iframe")
        frame.get_by_role("button", name="Reset trust…").click()
        frame.get_by_role("button", name="Reset", exact=True).click()
        expect(frame.get_by_role("alertdialog")).to_contain_text("Trust is reset")
        assert agent.get("/")[0] == 403
    assert strays == []
