"""Starting the server, and what it says when the engine or the port is in trouble."""

import socket
import threading

import pytest
from structlog.testing import capture_logs

from agent.engine import Engine
from agent.loading import SettingsError, load_settings
from agent.service.storage.group_history import History
from agent.service.web import start_web
from agent.service.web.dashboard import Dashboard
from agent.settings import Settings
from tests.service.web.visits import ask, reset, serve_dashboard


# Held to the end, or a server that is still trying would start in the middle of another test.
@pytest.fixture(scope="session")
def taken():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def dashboard(settings, **parts):
    return Dashboard(Engine(settings, 0.0), History(), "hub", **parts)


def serve(settings=None, **parts):
    settings = settings or Settings(web="127.0.0.1:0")
    return serve_dashboard(settings, dashboard(settings, **parts))


def health(status, closing=True):
    problems = ["something"]
    return {
        "status": status,
        "broker_connected": True,
        "slots_closing": closing,
        "problems": problems,
    }


def test_an_address_that_can_never_work_is_a_mistake_in_the_settings():
    settings = Settings(web=f"{'x' * 70}:8787", web_token="x" * 16)
    with pytest.raises(SettingsError, match="not a host name"):
        start_web(settings, dashboard(settings))


def test_a_default_port_that_is_taken_only_costs_the_page(taken):
    class WithOtherDefault(Settings):
        web: str = taken

    settings = WithOtherDefault()
    with capture_logs() as logs:
        start_web(settings, dashboard(settings))
    assert [(line["event"], line["log_level"]) for line in logs] == [("web_unavailable", "error")]
    assert "web" not in load_settings(web=None).model_fields_set


def test_health_answers_while_the_engine_is_stuck():
    lock = threading.Lock()
    web = serve(lock=lock, health=lambda: health("failing", closing=False))
    with lock:
        for path in ("/api/v1/overview", "/api/v1/devices", "/api/v1/history", "/metrics"):
            assert "engine does not answer" in ask(web, path).json["error"]
        answer = ask(web, "/healthz")
        assert ask(web, "/livez").status == 503
    assert (answer.status, answer.json["slots_closing"]) == (503, False)


def test_a_lost_broker_fails_health_but_asks_for_no_restart():
    web = serve(health=lambda: health("failing") | {"broker_connected": False})
    assert (ask(web, "/healthz").status, ask(web, "/livez").status) == (503, 200)


def test_a_degraded_agent_passes_with_its_problems():
    answer = ask(serve(health=lambda: health("degraded")), "/healthz")
    assert (answer.status, answer.json["problems"]) == (200, ["something"])


def test_a_reset_that_is_not_allowed_never_reaches_the_engine():
    commands = []
    web = serve(Settings(web="127.0.0.1:0", username="agent"), reset=commands.append)
    answer = reset(web, {"group": "all"})
    assert (answer.status, commands) == (403, [])
    assert answer.json["error"] == ask(web, "/api/v1/overview").json["reset_refusal"]


def test_an_unconfirmed_reset_says_that_it_may_still_happen():
    def too_slow(_command):
        raise TimeoutError

    answer = reset(serve(reset=too_slow), {"group": "all"})
    assert answer.status == 503
    assert "may still" in answer.json["error"]


def test_a_crash_is_logged_a_few_times_and_not_shown():
    def broken():
        raise RuntimeError("a private detail")

    web = serve(health=broken)
    with capture_logs() as logs:
        answers = [ask(web, "/healthz") for _ in range(10)]
    assert all(answer.status == 500 and "private" not in answer.text for answer in answers)
    assert [line["event"] for line in logs] == ["web_problem"] * 3
