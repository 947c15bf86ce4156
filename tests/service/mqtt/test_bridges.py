"""Three hubs and a centre, all real Mosquitto processes with the shipped configuration."""

import contextlib
import itertools
import os
import re
import subprocess
from pathlib import Path

from tests.broker import Broker, Listener, free_port, program, wait_for
from tests.relay import Relay
from tests.running import TRUST, Chatter, RunningAgent, hubtrust, wait_state

SHIPPED = Path(__file__).parents[3] / "mosquitto"
SITE = "hubtrust/site/group/all/trust"
BRIDGE_IDS = ("hubtrust-bridge-shed", "shed")
SIZES = {"north": 5, "south": 7, "shed": 9}


def bridge_config(hub, port):
    text = (SHIPPED / "bridge.conf").read_text().replace("CENTRE:8883", f"127.0.0.1:{port}")
    return re.sub(r"bridge_cafile .*", "", text).replace("HUB", hub).replace("PASSWORD", "secret")


def central_broker(folder):
    folder.mkdir()
    passwords = folder / "passwords"
    passwords.write_text("".join(f"{user}:secret\n" for user in (*SIZES, "site", "viewer")))
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    rules = f"password_file {passwords}\nacl_file {SHIPPED / 'central.acl'}"
    return Broker(folder, rules, anonymous=False)


def login(user):
    return lambda client: client.username_pw_set(user, "secret")


def test_the_site_follows_an_attack_a_cut_and_a_repair(tmp_path):
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        centre = enter(central_broker(tmp_path / "centre"))
        secrets = {"HUBTRUST_USERNAME": "site", "HUBTRUST_PASSWORD": "secret"}
        fleet = enter(
            RunningAgent(centre.url, tmp_path / "fleet", env=secrets, web=True, command="fleet")
        )
        site = enter(Listener(centre.port, "#", login("viewer")))
        relays, chatters, brokers = {}, {}, {}
        for hub, size in SIZES.items():
            relays[hub] = enter(Relay(centre.port))
            brokers[hub] = enter(Broker(tmp_path / hub, bridge_config(hub, relays[hub].port)))
            enter(
                RunningAgent(
                    brokers[hub].url, tmp_path / hub, "--hub", hub, "--monitor", "external"
                )
            )
            chatters[hub] = enter(Chatter(brokers[hub].port, size))

        def site_shows(counts, **hubs):
            wanted = {"usable": 0, "unusable": 0, "unknown": 0, "silent": 0, **hubs}

            def shown():
                report = site.last(SITE)
                fits = report.get("hubs") == wanted and tuple(report["counts"].values()) == counts
                return report if fits else None

            return wait_for(shown, f"{hubs} with {counts}")

        assert site_shows((21, 0, 0), usable=3)["state"] == "usable"

        with Listener(centre.port, "#", login("south")) as forger:
            forger.publish("hubtrust/north/status", "offline", qos=1)

        chatters["north"].bad = 4
        report = site_shows((17, 4, 0), usable=2, unusable=1)
        assert (report["state"], report["trust"] < -0.5) == ("unusable", True)
        assert "north" in report["reason"]
        chatters["north"].bad = 0
        site_shows((21, 0, 0), usable=2, unusable=1)
        assert (
            hubtrust("reset", "all", "--hub", "north", "--broker", brokers["north"].url).returncode
            == 0
        )
        assert site_shows((21, 0, 0), usable=3)["state"] == "usable"

        relays["shed"].cut()
        report = site_shows((12, 0, 9), usable=2, silent=1)
        assert (report["state"], "shed (its bridge is down)" in report["reason"]) == (
            "unusable",
            True,
        )
        assert "shed" in fleet.get("/api/v1/devices")[1]
        relays["shed"].restore()
        assert site_shows((21, 0, 0), usable=3)["state"] == "usable"

        relays["shed"].cut()
        site_shows((12, 0, 9), usable=2, silent=1)
        chatters["shed"].bad = 9
        with Listener(brokers["shed"].port) as local:
            wait_state(local, "unusable", TRUST.replace("/hub/", "/shed/"))
        relays["shed"].restore()
        site_shows((12, 9, 0), usable=2, unusable=1)
        wait_state(site, "unusable", "hubtrust/shed/group/all/alert")
        wait_state(site, "unusable", "hubtrust/site/device/shed")
        assert b"offline" not in [m.payload for m in site.on("hubtrust/north/status")]
        assert not [m for m in site.heard if "/device/" in m.topic and "/site/" not in m.topic]


def test_a_viewer_can_neither_pose_as_a_hub_nor_evict_a_bridge(tmp_path):
    centre, local = central_broker(tmp_path / "centre"), free_port()
    text = (SHIPPED / "central.conf").read_text()
    text = re.sub(r"^(cert|key|password_|acl_)file .*", "", text, flags=re.MULTILINE)
    text = text.replace("8883", f"{centre.port} 127.0.0.1").replace("1883", str(local))
    centre.config.write_text(re.sub(r"listener .*", "", centre.config.read_text()) + text)
    with (
        centre,
        Listener(local, "#", login("site")) as site,
        Broker(tmp_path / "shed", bridge_config("shed", centre.port)) as shed,
        Listener(shed.port) as hub,
    ):
        wait_for(lambda: site.on("hubtrust/shed/bridge"), "the bridge")
        for port, client_id in itertools.product((centre.port, local), BRIDGE_IDS):
            command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(port), "-q", "1"]
            command += ["-u", "viewer", "-P", "secret", "-i", client_id, "-m", "{}"]
            subprocess.run([*command, "-t", "hubtrust/viewer/group/all/trust"], check=True)
        hub.publish("hubtrust/shed/status", "online", retain=True, qos=1)
        wait_for(lambda: site.on("hubtrust/shed/status"))
        assert not site.on("hubtrust/viewer/group/all/trust")
        assert [message.payload for message in site.on("hubtrust/shed/bridge")] == [b"1"]

        shed.stop()
        flags = ("--hub", "shed", "--username", "shed", "--broker", centre.url, "--force")
        retired = hubtrust("clear", *flags, env={**os.environ, "HUBTRUST_PASSWORD": "secret"})
        assert "Cleared 2 topics" in retired.stdout
