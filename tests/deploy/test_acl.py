"""Who may write what on the hardened hub."""

import inspect
import json
import secrets
import time

import pytest

from agent.engine import Topics
from tests.broker import wait_for
from tests.running import ALERT, STATUS, TRUST, RunningAgent, hubtrust, wait_state

RESET = "hubtrust/hub/command/reset"
AGENTS = {"hubtrust", "remote"}
HOME_ASSISTANTS = {"ha", "ha-admin"}
WRITERS = {
    "devices/porch/data": {"porch"},
    "devices/cellar/data": {"cellar"},
    "devices/invented/data": set(),
    "devices/porch/invented/data": set(),
    "devices/monitor/data": set(),
    "devices/hubtrust/data": set(),
    "monitor/porch/verdict": {"monitor"},
    "monitor/cellar/chest/verdict": {"monitor"},
    STATUS: AGENTS,
    TRUST: AGENTS,
    ALERT: AGENTS,
    "hubtrust/hub/group/all/value/temperature": AGENTS,
    "hubtrust/hub/device/porch": AGENTS,
    "hubtrust/hub/device/command": AGENTS,
    "hubtrust/hub/device/porch/values": AGENTS,
    "hubtrust/hub/incident": AGENTS,
    "hubtrust/hub/incidents": AGENTS,
    "hubtrust/hub/ignored": AGENTS,
    "hubtrust/hub/health": AGENTS,
    "hubtrust/hub/reset": AGENTS,
    "hubtrust/hub/probe": {*AGENTS, "operator"},
    "hubtrust/other/group/all/trust": set(),
    RESET: {"operator", "ha-admin"},
    "homeassistant/device/hubtrust_hub/all/config": AGENTS,
    "homeassistant/status": HOME_ASSISTANTS,
    "homeassistant/sensor/0x00158d01/temperature/config": {"z2m"},
    "homeassistant/sensor/loft/temperature/config": {"z2m", "loft"},
    "zigbee2mqtt/attic": {"z2m"},
    "zigbee2mqtt/bridge/devices": {"z2m"},
    "zigbee2mqtt/attic/set": {"z2m", *HOME_ASSISTANTS},
    "zigbee2mqtt/floor/lamp/set/state": {"z2m", *HOME_ASSISTANTS},
    "tele/plug/SENSOR": {"plug"},
    "tele/other/SENSOR": set(),
    "tele/plug/invented/SENSOR": set(),
    "cmnd/plug/POWER": HOME_ASSISTANTS,
    "loft/sensor/temperature/state": {"loft"},
    "loft/switch/fan/command": HOME_ASSISTANTS,
    "shellies/boiler/sensor/temperature": {"boiler"},
    "boiler/events/rpc": {"boiler"},
    "boiler/rpc": HOME_ASSISTANTS,
}
LOGINS = sorted({"panel"}.union(*WRITERS.values()))


def settle(observer):
    """Wait until the observer has all that the broker has acknowledged so far."""
    token = secrets.token_hex().encode()
    observer.publish("hubtrust/hub/probe", token, qos=1)
    wait_for(lambda: any(message.payload == token for message in list(observer.heard)))


@pytest.mark.parametrize("login", LOGINS)
def test_a_login_writes_exactly_its_own_topics(hub, login):
    mark = f"from {login}".encode()
    with hub.observer() as observer, hub.client(login, "nothing") as client:
        sent = [client.client.publish(topic, mark, qos=1) for topic in WRITERS]
        wait_for(lambda: all(message.is_published() for message in sent))
        settle(observer)
        arrived = {message.topic for message in observer.heard if message.payload == mark}
    assert arrived == {topic for topic, writers in WRITERS.items() if login in writers}


def test_the_agent_may_write_every_topic_that_it_knows_but_the_command(hub):
    topics, known = Topics("hubtrust", "hub"), set()
    for name, member in inspect.getmembers(topics):
        if not name.startswith("_") and callable(member):
            member = member(*inspect.signature(member).parameters)
        if str(member).startswith(f"{topics.root}/"):
            known.add(member)
    assert {topics.ignored, topics.device_values("device"), RESET} <= known
    with hub.observer() as observer, hub.client("remote", "nothing") as agent:
        sent = [agent.client.publish(topic, "mark", qos=1) for topic in known]
        wait_for(lambda: all(message.is_published() for message in sent))
        settle(observer)
        assert {m.topic for m in observer.heard if m.payload == b"mark"} == known - {RESET}


def test_a_device_hears_only_its_own_commands(hub):
    with hub.client("plug") as plug, hub.client("ha") as home, hub.client("porch") as porch:
        porch.publish("devices/porch/data", "21", qos=1)
        home.publish("loft/switch/fan/command", "ON", qos=1)
        home.publish("cmnd/plug/POWER", "ON", qos=1)
        wait_for(lambda: plug.heard)
        assert [message.topic for message in plug.heard] == ["cmnd/plug/POWER"]


def test_a_device_cannot_talk_its_way_out_of_distrust(hub, tmp_path):
    agent = RunningAgent(hub.url, tmp_path, *hub.flags("hubtrust"), "--monitor", "external")
    with (
        hub.observer() as observer,
        agent,
        hub.client("porch") as porch,
        hub.client("cellar") as cellar,
        hub.client("monitor", "nothing") as monitor,
    ):
        observer.heard.clear()

        def report_until(state, verdict, forgeries=()):
            def reached():
                for name, device in (("porch", porch), ("cellar", cellar)):
                    device.publish(f"devices/{name}/data", {"temperature": 21})
                    monitor.publish(f"monitor/{name}/verdict", verdict)
                for topic, payload in forgeries:
                    porch.publish(topic, payload, retain=True)
                time.sleep(0.05)
                reports = observer.payloads(TRUST)[seen:]
                return len(reports) >= 3 and reports[-1]["state"] == state

            seen = len(observer.payloads(TRUST))
            wait_for(reached, f"the group to be {state}")

        report_until("usable", "ok")
        report_until("unusable", "compromised")
        observer.heard.clear()
        forgeries = [
            ("monitor/porch/verdict", "ok"),
            ("devices/cellar/data", {"temperature": 99}),
            (TRUST, {"state": "usable", "trust": 1}),
            (ALERT, {"state": "usable"}),
            (RESET, json.dumps({"group": "all"})),
        ]
        report_until("unusable", "compromised", forgeries)
        assert {report["state"] for report in observer.payloads(TRUST)} == {"unusable"}
        assert {m.payload for m in observer.on("monitor/porch/verdict")} == {b"compromised"}
        assert {data["temperature"] for data in observer.payloads("devices/cellar/data")} == {21}
        assert not observer.on(ALERT) + observer.on(RESET) + observer.on("hubtrust/hub/reset")

        done = hubtrust("reset", "all", "--config", hub.file("operator", "hubtrust.toml"))
        assert done.returncode == 0, done.stderr
        report_until("usable", "ok")
        wait_state(observer, "usable", ALERT)


def test_all_that_the_agent_publishes_passes_the_acl(hub, tmp_path):
    agent = RunningAgent(hub.url, tmp_path, *hub.flags("remote"), "--monitor", "external")
    with hub.observer() as observer, hub.client("porch") as porch, hub.client("monitor") as monitor:

        def all_kinds_heard():
            porch.publish("devices/porch/data", {"temperature": 21})
            monitor.publish("monitor/porch/verdict", "ok")
            live = {message.topic for message in list(observer.heard) if not message.retain}
            return {
                *(STATUS, TRUST, ALERT),
                "hubtrust/hub/group/all/value/temperature",
                "hubtrust/hub/device/porch",
            } <= live and any(t.startswith("homeassistant/device/hubtrust_hub/") for t in live)

        with agent:
            wait_for(all_kinds_heard, "the agent's outputs")


@pytest.mark.parametrize("login", ["porch", "cellar"])
def test_a_device_cannot_evict_a_client_by_taking_its_id(hub, login):
    with hub.client("monitor", client_id="monitor") as monitor:
        losses = []
        monitor.client.on_disconnect = lambda *_: losses.append("evicted")
        with hub.client(login, client_id="monitor") as device:
            device.publish(f"devices/{login}/data", "21", qos=1)
            wait_for(lambda: losses or monitor.on(f"devices/{login}/data"))
        assert not losses


def test_renewing_a_password_ends_that_connection_and_no_other(hub):
    with hub.client("panel") as panel, hub.client("cellar") as cellar, hub.client("ha") as home:
        lost = set()
        for name, listener in (("panel", panel), ("cellar", cellar), ("ha", home)):
            listener.client.on_disconnect = lambda *_, name=name: lost.add(name)
        hub.follow(hub.set_up("renew", "panel"))
        wait_for(lambda: lost, "the old password's connection to end")
        cellar.publish("devices/cellar/data", "21", qos=1)
        wait_for(lambda: home.on("devices/cellar/data"))
        assert lost == {"panel"}
