"""The API, the metrics and the guards of a real agent without a token."""

import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.broker import Broker, Listener, wait_for
from tests.deploy.app import MANIFEST
from tests.running import Chatter, RunningAgent
from tests.service.web.visits import AS_JSON, HOSTILE, ask, reset, wait_group

SLASHED = "shed/north wall/№ 1"
ODD = HOSTILE.replace("/", "\u202e")
CONFIG = f"""
web_hosts = ["Hub.Example.org"]
[inputs.aliases]
d9 = "{SLASHED}"
[groups.'first "two"']
devices = ["d0", "d1"]
"""
MANUAL = Path(__file__).parents[3] / "docs" / "web.md"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    """The address of an agent whose devices d0 to d3 are compromised."""
    folder = tmp_path_factory.mktemp("web")
    with (
        Broker(folder / "broker") as broker,
        RunningAgent(broker.url, folder, "--monitor", "external", config=CONFIG, web=True) as agent,
        Chatter(broker.port, names=[*(f"d{n}" for n in range(10)), ODD]) as devices,
        Listener(broker.port, "nothing") as sender,
    ):
        sender.publish("monitor/d0/verdict", "perhaps")
        wait_group(agent.web, "usable")
        devices.bad = 4
        wait_group(agent.web, "unusable")
        yield agent.web


def samples(web, query=""):
    families = text_string_to_metric_families(ask(web, f"/metrics{query}").text)
    return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}


def test_the_overview_says_why_and_withholds_values(web):
    overview = ask(web, "/api/v1/overview").json
    group = overview["groups"][0]
    assert (overview["mode"], overview["devices"], overview["reset_refusal"]) == ("hub", 11, None)
    assert "compromised" in group["report"]["reason"]
    assert group["report"]["recovery_seconds"] > 0
    assert [(v["quantity"], v["value"]) for v in group["values"]] == [("temperature", None)]


def test_the_history_holds_the_fall_and_its_alert(web):
    history = ask(web, "/api/v1/history").json
    assert history["points"][-1]["trust"] < 0 < max(point["trust"] for point in history["points"])
    assert history["alerts"][-1]["state"] == "unusable"
    recent = ask(web, "/api/v1/history?group=all&seconds=0.001").json
    assert len(recent["points"]) < len(history["points"])


def test_devices_come_worst_first_in_pages(web):
    def names(**query):
        page = ask(web, f"/api/v1/devices?{urlencode(query)}").json
        return page["total"], sorted(row["device"] for row in page["devices"])

    assert names(limit=4) == (11, ["d0", "d1", "d2", "d3"])
    assert len(names(offset=10)[1]) == 1
    assert names(q="NORTH") == (1, [SLASHED])
    assert names(group='first "two"') == (2, ["d0", "d1"])


@pytest.mark.parametrize("device", ["d0", SLASHED, ODD])
def test_any_name_reaches_its_device(web, device):
    detail = ask(web, f"/api/v1/device?{urlencode({'id': device})}").json
    assert detail["device"] == device
    assert any(r["flagged"] for r in detail["fields"][0]["readings"]) == (device == "d0")


@pytest.mark.parametrize(
    ("path", "status", "hint"),
    [
        ("devices?limit=0", 400, "from 1 to 500"),
        ("devices?limit=501", 400, "from 1 to 500"),
        ("devices?offset=-1", 400, "offset"),
        ("devices?offset=" + "9" * 5000, 400, "offset"),
        ("devices?limit=1&limit=2", 400, "twice"),
        ("devices?query=d", 400, "allowed are q, group"),
        ("devices?q=%ff", 400, "UTF-8"),
        ("history?seconds=nan", 400, "above 0"),
        ("history?seconds=soon", 400, "above 0"),
        ("device", 400, "id is missing"),
        ("device?id=nobody", 404, "no device named nobody"),
        ("devices?group=none", 404, "no group named none"),
        ("history?group=none", 404, "no group named none"),
        ("readings", 400, "id is missing"),
        ("readings?id=d0&from=nan", 400, "epoch seconds"),
        ("readings?id=d0&field=colour", 404, "no readings of d0/colour"),
        ("elsewhere", 404, "no such path"),
        ("reset", 405, "Allow"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_told_what_is_wrong(web, path, status, hint):
    answer = ask(web, f"/api/v1/{path}")
    assert (answer.status, answer.headers["Content-Type"]) == (status, "application/json")
    assert hint in answer.json["error"]


@pytest.mark.parametrize("path", ["/static/../app.py", "/static/..%2Fapp.py", "/static/.."])
def test_only_the_pages_own_files_are_served(web, path):
    assert ask(web, path).status == 404


@pytest.mark.parametrize("path", ["/", "/static/main.js", "/metrics", "/api/v1/overview", "/none"])
def test_every_answer_has_the_strict_policy(web, path):
    headers = ask(web, path).headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert "Access-Control-Allow-Origin" not in headers


@pytest.mark.parametrize("path", ["/", "/healthz", "/metrics", "/api/v1/overview"])
def test_unknown_host_names_are_refused(web, path):
    for host in ("localhost:9000", "[::1]:8787", "hub.example.org"):
        assert ask(web, path, {"Host": host}).status == 200
    for host in ("other.example", "localhost.other.example", "other.example@localhost", ""):
        answer = ask(web, path, {"Host": host})
        assert answer.status == 403
        assert "web_hosts" in answer.json["error"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_foreign_page_cannot_reset(web, headers, status):
    before = wait_group(web, "unusable")["alert"]
    assert reset(web, {"group": "all"}, headers).status == status
    assert wait_group(web, "unusable")["alert"] == before


@pytest.mark.parametrize("body", ["", "all", "{}", '{"group": "all", "device": "d0"}'])
def test_a_malformed_reset_is_shown_the_form(web, body):
    answer = ask(web, "/api/v1/reset", AS_JSON, "POST", body)
    assert answer.status == 400
    assert '{"group": "all"}' in answer.json["error"]


def test_a_reset_names_its_true_sender(web):
    answer = reset(web, {"device": "d8", "by": "the boss"}, {"Origin": f"http://{web}"})
    assert (answer.status, answer.json["done"], answer.json["by"]) == (200, True, "web 127.0.0.1")
    assert reset(web, {"group": "al"}).json == {
        "error": "there is no group named al; did you mean all?"
    }


def test_metrics_describe_groups_but_no_single_device(web):
    found = samples(web)
    assert found["hubtrust_devices",] == 11
    assert found["hubtrust_group_trust", "all"] < 0
    assert found["hubtrust_group_state", "all", "unusable"] == 1
    assert found["hubtrust_group_state", "all", "usable"] == 0
    assert found["hubtrust_group_devices", "compromised", 'first "two"'] == 2
    assert found["hubtrust_group_recovery_seconds", "all"] > 0
    assert sum(count for key, count in found.items() if key[0] == "hubtrust_refused_total") == 1
    assert not any("d0" in key for key in found)
    for counter in ("hubtrust_messages_total",), ("hubtrust_slots_total",):
        wait_for(lambda key=counter: samples(web)[key] > found[key], f"{counter} to rise")


def test_the_manual_names_every_metric_and_field(web):
    named = set(re.findall(r"`([\w/]+)", MANUAL.read_text(encoding="utf-8")))
    overview, history = ask(web, "/api/v1/overview").json, ask(web, "/api/v1/history").json
    detail = ask(web, "/api/v1/device?id=d0").json
    field = detail["fields"][0]
    objects = [overview, overview["health"], overview["groups"][0], history, history["points"][0]]
    series = ask(web, "/api/v1/readings?id=d0").json
    objects += [ask(web, "/api/v1/incidents").json, series, series["columns"], field["trusted"]]
    fields = {name for each in [*objects, detail, field, field["readings"][0]] for name in each}
    metrics = {key[0] for key in samples(web, "?sensors=1") if key[0].startswith("hubtrust")}
    assert (fields | metrics) - named == set()


def test_no_control_character_reaches_the_metrics(broker, listener, tmp_path):
    with RunningAgent(broker.url, tmp_path, web=True) as agent:

        def scraped():
            listener.publish("devices/shed/data", {"level\x1b[2J\r\x9b": 3})
            text = agent.get("/metrics?sensors=1")[1]
            return "hubtrust_sensor_raw{" in text and text

        assert wait_for(scraped, "the field").replace("\n", "").isprintable()


def test_health_follows_the_broker(broker, tmp_path):
    with RunningAgent(broker.url, tmp_path, web=True) as agent:
        wait_for(lambda: ask(agent.web, "/healthz").status == 200, "health")
        broker.stop()
        wait_for(lambda: ask(agent.web, "/healthz").status == 503, "the loss to show")
        health = ask(agent.web, "/healthz").json
        assert (health["status"], health["broker_connected"]) == ("failing", False)
        assert health["problems"]
        watched = MANIFEST["watchdog"].rpartition("]")[2]
        assert ask(agent.web, watched).status == 200, "a restart would not bring the broker back"
        assert samples(agent.web)["hubtrust_broker_connected",] == 0


def test_the_running_agent_keeps_its_readings_across_a_restart(broker, tmp_path):
    def points():
        return ask(agent.web, "/api/v1/readings?id=d0").json.get("points", [])

    # A step of ten minutes takes a fifth of a second.
    env = {"HUBTRUST_TIME_SCALE": "3000"}
    with RunningAgent(broker.url, tmp_path, "--slot", 600, env=env, web=True) as agent:
        with Chatter(broker.port, count=1):
            wait_for(lambda: len(points()) > 3, "some steps")
        before = points()[:-1]
        agent.stop()
        agent.start().wait_connected()
        assert {point[0] for point in before} <= {point[0] for point in points()}
