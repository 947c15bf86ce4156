"""Tokens, host names and the right to reset."""

import base64

import pytest

from agent.loading import SettingsError
from agent.service.web.access import Access
from agent.settings import Settings
from tests.running import RunningAgent
from tests.service.web.visits import TOKEN, ask, reset

BEARER = {"Authorization": f"Bearer {TOKEN}"}


def access(**given):
    settings = Settings(**given)
    return Access(settings, settings.web_address)


def login(password):
    return {"Authorization": f"Basic {base64.b64encode(f'me:{password}'.encode()).decode()}"}


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ({"web": "0.0.0.0:8787"}, "HUBTRUST_WEB_TOKEN"),
        ({"web": "[::]:8787"}, "HUBTRUST_WEB_TOKEN"),
        ({"web_token": "hunter2"}, "at least 16 characters"),
        ({"web_token": " " * 20}, "at least 16 characters"),
        ({"web_token": "hunter2 with spaces in it"}, "without spaces"),
        ({"web_hosts": ["https://hub.example.org/"]}, "bare host names"),
        ({"web_read_token": "hunter2"}, "web_read_token needs at least"),
        ({"web_token": TOKEN, "web_read_token": TOKEN}, "must differ"),
        ({"web_hosts": ["*"]}, "bare host names"),
    ],
)
def test_unsafe_settings_are_refused_with_a_remedy(given, remedy):
    with pytest.raises(SettingsError, match=remedy) as caught:
        access(**given)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "token").write_text(f"{TOKEN} \r\n", encoding=encoding)
    assert access(web_token_file=tmp_path / "token").admits(BEARER["Authorization"])


def test_a_public_page_answers_to_addresses_and_its_own_name(monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "Pi")
    public, private = access(web="0.0.0.0:8787", web_token=TOKEN), access()
    for host in ("192.0.2.7:8787", "[2001:db8::7]", "pi", "pi.local:8787"):
        assert public.knows_host(host)
        assert not private.knows_host(host)
    assert not public.knows_host("pi.other.example")


@pytest.mark.parametrize(
    ("given", "allowed"),
    [
        ({}, True),
        ({"username": "agent"}, False),
        ({"broker": "mqtt://agent@127.0.0.1"}, False),
        ({"broker": "mqtts://127.0.0.1", "cert_file": "agent.pem"}, False),
        ({"username": "agent", "web_token": TOKEN}, True),
    ],
)
def test_the_page_is_no_way_round_the_brokers_login(given, allowed):
    assert access(**given).allows_reset == allowed


def test_a_token_guards_everything_but_the_bare_status(broker, tmp_path):
    env = {"HUBTRUST_WEB_TOKEN": TOKEN}
    wrong = [{}, login(TOKEN[:-1]), login("é"), {"Authorization": TOKEN}]
    wrong += [{"Authorization": text} for text in ("Bearer", "Basic %%%", f"Bearer {TOKEN}x", "é")]
    with RunningAgent(broker.url, tmp_path, "--log-level", "debug", env=env, web=True) as agent:
        for path in ("/", "/static/main.js", "/metrics", "/api/v1/overview"):
            for headers in wrong:
                answer = ask(agent.web, path, headers)
                assert (answer.status, answer.headers["WWW-Authenticate"][:5]) == (401, "Basic")
            for headers in (BEARER, login(TOKEN)):
                answer = ask(agent.web, path, headers)
                assert answer.status == 200
                assert TOKEN not in answer.text
        assert list(ask(agent.web, "/healthz").json) == ["status"]
        assert "problems" in ask(agent.web, "/healthz", BEARER).json
        assert reset(agent.web, {"group": "all"}).status == 401
        foreign = {**login(TOKEN), "Origin": "http://other.example"}
        assert reset(agent.web, {"group": "all"}, foreign).status == 403
        assert agent.logged("reset") == []
        assert reset(agent.web, {"group": "all"}, BEARER).status == 200
    assert TOKEN[:-1] not in agent.log_path.read_text()
    assert [line["kind"] for line in agent.logged("web_refused")].count("wrong_token") == 3


@pytest.mark.parametrize("with_full_token", [True, False])
def test_a_read_token_reads_but_does_not_reset(broker, tmp_path, with_full_token):
    reading = "r" * 20
    env = {"HUBTRUST_WEB_READ_TOKEN": reading, "HUBTRUST_WEB_TOKEN": TOKEN * with_full_token}
    with RunningAgent(broker.url, tmp_path, env=env, web=True) as agent:
        assert ask(agent.web, "/metrics").status == 401
        for headers in ({"Authorization": f"Bearer {reading}"}, login(reading)):
            assert ask(agent.web, "/metrics", headers).status == 200
            assert "problems" in ask(agent.web, "/healthz", headers).json
            assert reset(agent.web, {"group": "all"}, headers).status == 403
        assert agent.logged("reset") == []
        assert reset(agent.web, {"group": "all"}, BEARER).status == (
            200 if with_full_token else 401
        )
