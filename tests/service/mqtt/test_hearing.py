"""What the agent takes for a device's own word: replays, refusals, losses and huge messages."""

import json
import re
from pathlib import Path

import pytest

from tests.broker import Broker, Listener, wait_for
from tests.relay import Relay
from tests.running import (
    STATUS,
    TRUST,
    Chatter,
    RunningAgent,
    both_versions,
    in_full,
    wait_slots,
    wait_state,
)

EXTERNAL = ("--monitor", "external")
PLUGIN = "mosquitto_dynamic_security.so"
RESET = "hubtrust/hub/command/reset"


def votes(listener):
    return sum(report["heard"] for report in listener.payloads(TRUST))


def slots_closed(agent):
    return float(re.search(r"^hubtrust_slots_total (.*)", agent.get("/metrics")[1], re.M)[1])


class GuardedBroker(Broker):
    """Mosquitto with its dynamic security plugin, which refuses filters in SUBACK as EMQX does."""

    def __init__(self, folder, refused):
        places = (Path("/usr/lib"), Path("/usr/local/lib"), Path("/opt/homebrew/lib"))
        found = (p for lib in places for at in ("", "*/") for p in lib.glob(at + PLUGIN))
        plugin = next(found, None) or pytest.skip("Mosquitto has no dynamic security plugin")
        super().__init__(folder, f"plugin {plugin}\nplugin_opt_config_file {folder}/rules.json")
        actions = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
        control = {"acltype": "publishClientSend", "topic": "$CONTROL/#", "allow": True}
        self._acls = [{"acltype": kind, "topic": one, "allow": False} for kind, one in refused]
        rules = {
            "defaultACLAccess": dict.fromkeys(actions, True),
            "roles": [{"rolename": "guest", "acls": [control, *self._acls]}],
            "groups": [{"groupname": "guests", "roles": [{"rolename": "guest"}]}],
            "clients": [],
            "anonymousGroup": "guests",
        }
        (folder / "rules.json").write_text(json.dumps(rules))

    def allow_all(self, listener):
        commands = [{"command": "removeRoleACL", "rolename": "guest", **acl} for acl in self._acls]
        listener.client.publish("$CONTROL/dynamic-security/v1", json.dumps({"commands": commands}))


@both_versions
def test_a_refused_wildcard_falls_back_to_the_base_topics(tmp_path, version):
    refused = [("subscribeLiteral", "#"), ("subscribePattern", "$SYS/#")]
    env = {"HUBTRUST_MQTT_VERSION": version}
    with (
        GuardedBroker(tmp_path / "broker", refused) as broker,
        Listener(broker.port) as listener,
        RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True, env=env) as agent,
    ):
        with Chatter(broker.port):
            wait_state(listener, "usable")
        listener.publish("zigbee2mqtt/loft", {"temperature": 20})
        listener.publish("tele/plug/SENSOR", {"DS18B20": {"Temperature": 20}})
        listener.publish("node/sensor/temperature/state", "20")
        wait_for(lambda: json.loads(agent.get("/api/v1/overview")[1])["devices"] == 13)
        assert agent.wait_problem("refused the subscription to #")["status"] == "degraded"
        broker.allow_all(listener)
        wait_for(lambda: agent.health()["status"] == "ok", "the retry")


@pytest.mark.full
def test_a_deaf_agent_says_so_blames_nobody_and_keeps_asking(broker, listener, tmp_path):
    flags = (*EXTERNAL, "--profile", "paper", "--slot", 1)
    with Chatter(broker.port), RunningAgent(broker.url, tmp_path, *flags):
        wait_state(listener, "usable")
    refused = [("subscribeLiteral", "#"), ("subscribePattern", "+/#"), ("subscribePattern", "#")]
    with (
        GuardedBroker(tmp_path / "guarded", refused) as guarded,
        Listener(guarded.port) as admin,
        Chatter(guarded.port),
        RunningAgent(guarded.url, tmp_path, *flags, web=True) as agent,
    ):
        changes = len(agent.logged("state_changed"))
        wait_for(lambda: slots_closed(agent) > 4, "five slots")
        assert "unusable" not in [
            one["state"] for one in agent.logged("state_changed")[changes - 1 :]
        ]
        health = agent.wait_problem("the agent is deaf")
        assert (health["status"], health["broker_connected"]) == ("failing", True)
        guarded.allow_all(admin)
        wait_for(lambda: agent.health()["status"] == "ok", "the retry")
        with Listener(guarded.port) as late:
            wait_state(late, "usable")


@both_versions
def test_a_replay_has_no_vote_but_a_live_retained_reading_has(broker, listener, tmp_path, version):
    listener.publish("devices/attic/data", "21", retain=True, qos=1)
    with RunningAgent(broker.url, tmp_path, env={"HUBTRUST_MQTT_VERSION": version}):
        wait_slots(listener, 3)
        assert votes(listener) == 0
        for count in (1, 2):
            listener.publish("devices/attic/data", "21", retain=True)
            wait_for(lambda count=count: votes(listener) == count, "the vote")


@pytest.mark.parametrize("connections", [1, *in_full(3)])
def test_a_bridges_replay_neither_resets_nor_votes(tmp_path, connections):
    with Broker(tmp_path / "far") as far, Relay(far.port) as relay, Listener(far.port) as remote:
        bridge = (
            f"connection shed\naddress 127.0.0.1:{relay.port}\nrestart_timeout 1\n"
            f"cleansession true\ntopic devices/# in\ntopic {RESET} in\n"
        )
        remote.publish("devices/dead/data", "21", retain=True, qos=1)
        remote.publish(RESET, {"group": "all"}, retain=True, qos=1)
        relay.cut()
        with (
            Broker(tmp_path / "near", bridge) as near,
            Listener(near.port, "#") as listener,
            RunningAgent(near.url, tmp_path) as agent,
        ):
            for count in range(1, connections + 1):
                relay.cut()
                relay.restore()
                wait_for(lambda count=count: len(listener.on(RESET)) == count, "the replay")
                wait_slots(listener, 3)
                assert (votes(listener), agent.logged("reset")) == (0, [])
            remote.publish("devices/dead/data", "22", retain=True)
            remote.publish(RESET, {"group": "all"})
            wait_for(lambda: agent.logged("reset"), "a live reset")
            remote.publish("devices/dead/data", "23", retain=True)
            wait_for(lambda: votes(listener), "a live vote")


@pytest.mark.parametrize("size", [10_000_000, *in_full(100_000)])
def test_an_oversized_message_makes_its_device_undecided(broker, listener, tmp_path, size):
    device = "hubtrust/hub/device/d0"
    with RunningAgent(broker.url, tmp_path, *EXTERNAL, "--slot", 1) as agent, Chatter(broker.port):
        wait_for(lambda: listener.last(device).get("verdict") == "ok")
        listener.heard.clear()
        listener.publish("devices/d0/data", b"1" * size)
        wait_for(lambda: "undecided" in [one["verdict"] for one in listener.payloads(device)])
        assert f"has {size} bytes" in agent.logged("input_refused")[0]["why"]


def retain_discovery(listener, count, padding):
    for index in range(count):
        config = {"name": "n" * padding, "state_topic": f"things/{index}", "unique_id": str(index)}
        topic = f"homeassistant/sensor/thing{index}/temperature/config"
        listener.client.publish(topic, json.dumps(config), retain=True)
    listener.publish("done", "", qos=1)


def test_a_flood_of_retained_messages_is_read_or_its_loss_is_reported(broker, listener, tmp_path):
    retain_discovery(listener, 10_000, padding=700)
    with RunningAgent(broker.url, tmp_path, web=True) as agent:
        wait_slots(listener, 4)
        read = json.loads(agent.get("/api/v1/overview")[1])["messages"]
        problems = agent.health()["problems"]
    assert read >= 10_000 or "dropped some retained" in str(problems)


@pytest.mark.full
def test_a_replay_that_never_fits_is_reported(tmp_path):
    with Broker(tmp_path / "broker", "max_queued_messages 10") as broker:
        with Listener(broker.port) as listener:
            for index in range(400):
                listener.publish(f"camera/{index}", bytes(200_000), retain=True, qos=1)
        with RunningAgent(broker.url, tmp_path, web=True) as agent:
            assert agent.wait_problem("dropped some retained")["status"] == "degraded"


@pytest.mark.parametrize("birth", ["homeassistant/status", *in_full("house/started")])
def test_home_assistants_birth_is_heard_under_any_prefix(broker, tmp_path, birth):
    config = '[inputs]\ndiscovery_prefix = "found"\nformats = ["zigbee2mqtt"]\n'
    if birth != "homeassistant/status":
        config = f'birth_topic = "{birth}"\n{config}'
    with Listener(broker.port, "#") as listener, RunningAgent(broker.url, tmp_path, config=config):
        wait_for(lambda: listener.on(STATUS))
        topic = next(m.topic for m in listener.heard if m.topic.startswith("found/"))
        listener.publish(birth, "online", retain=True)
        wait_for(lambda: len(listener.on(topic)) == 2, "the entities to be announced again")
