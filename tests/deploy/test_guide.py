"""The Pi guide's own commands, read from its page, against a real Mosquitto."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.broker import SEARCH_PATH, free_port, program, retained_on, wait_for
from tests.deploy.app import PASSWORD, USERNAME, LoginBroker, wait_told
from tests.deploy.hub import CHECKOUT
from tests.deploy.test_installer import Machine
from tests.inbox import Inbox
from tests.running import HUBTRUST, TRUST, Chatter, RunningAgent, wait_slots
from tests.stepped import SyncedClock

GUIDE = (CHECKOUT / "docs/start/raspberry-pi.md").read_text()


def blocks(text, language="sh"):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def follow(commands, functions, **options):
    """Run commands in one shell, in which `functions` stand for programs. Return the output."""
    functions = {"sudo": '"$@"', **functions}
    script = "".join(f"function {name} {{ {body}; }}\n" for name, body in functions.items())
    variables = os.environ | {"PATH": SEARCH_PATH, "COLUMNS": "200"} | options.pop("env", {})
    done = subprocess.run(
        ["bash", "-ec", script + "\n".join(commands)],
        capture_output=True,
        text=True,
        env=variables,
        timeout=900,
        **options,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_clean(listener, port, members, prepare=None):
    report = listener.last(TRUST)
    assert (sum(report["counts"].values()), report["counts"]["compromised"]) == (members, 0)
    assert report["state"] != "unusable"
    left = retained_on(port, prepare=prepare)
    assert not [topic for topic in left if re.search("try.me", topic)]
    assert b"try-me" not in left.get("hubtrust/hub/ignored", b"")
    assert json.loads(left["hubtrust/hub/incidents"])["count"] == 0
    values = listener.payloads("hubtrust/hub/device/try-me/values")
    assert {one["fields"]["temperature"]["value"] for one in values} - {None} == {21.5}
    incidents = listener.payloads("hubtrust/hub/incident")
    told = [(incident["device"], incident["event"]) for incident in incidents]
    assert told == [("try-me", "opened"), ("try-me", "closed")]


def test_the_first_steps_leave_the_broker_as_it_is():
    assert not [block for block in blocks(GUIDE) if "setup.sh" in block]


@contextmanager
def sleeping_on(clock):
    """Yield a socket's number. A shell writes seconds to it, and reads when they have passed."""

    def serve():
        for seconds in ours.makefile():
            clock.sleep(float(seconds))
            ours.sendall(b"\n")

    ours, theirs = socket.socketpair()
    with ours, ThreadPoolExecutor(1) as pool:
        serving = pool.submit(serve)
        serving.add_done_callback(lambda _: ours.shutdown(socket.SHUT_RDWR))
        with theirs:
            yield theirs.fileno()
        serving.result()


def test_the_pretend_sensor_leaves_nothing_behind(broker, listener, tmp_path):
    commands = blocks(GUIDE[GUIDE.index("## 4.") :])
    with (
        SyncedClock(broker.port, tmp_path) as clock,
        clock.drive(RunningAgent(broker.url, tmp_path, "--slot", 10)),
        sleeping_on(clock) as timer,
    ):
        functions = {
            "sleep": f"echo $1 >&{timer}; read -r <&{timer}",
            "mosquitto_pub": f'{program("mosquitto_pub")} -q 1 -h 127.0.0.1 -p {broker.port} "$@"',
            # What `status` shows is left to the long test.
            "hubtrust": f'[ "$1" = status ] || {shlex.join(HUBTRUST)} "$@" --broker {broker.url}',
        }
        follow(commands, functions, pass_fds=[timer])
        clock.sleep(30)
        clock.catch_up()
        listener.catch_up()
        assert_clean(listener, broker.port, members=0)


@pytest.mark.full
def test_the_whole_guide_in_a_home_with_sensors_and_a_login(tmp_path):
    """Only apt and systemd are stood in for, and the files lie below another root."""
    machine = Machine(tmp_path)
    install, configured, *rest = blocks(GUIDE)
    with (
        LoginBroker(tmp_path / "broker") as broker,
        broker.listener() as listener,
        Chatter(broker.port, 3, period=3, prepare=broker.log_in),
        Inbox() as inbox,
    ):
        publish = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port)]
        installer = ["deploy/install.sh", "--root", str(machine.root), "--python", sys.executable]
        functions = {
            "apt": ":",
            "deploy/install.sh": f"command {shlex.join(installer)}",
            "hubtrust": f'{machine.command} "$@"',
            "mosquitto_pub": f'{shlex.join([*publish, "-u", USERNAME, "-P", PASSWORD])} "$@"',
        }
        follow([install], functions, cwd=machine.checkout)

        own = {"mqtt://127.0.0.1:1883": broker.url, "hubtrust": USERNAME}
        own["ntfys://ntfy.example.org/my-topic"] = inbox.url
        (settings,) = blocks(GUIDE, "toml")
        for example, mine in own.items():
            assert f'"{example}"' in settings
            settings = settings.replace(f'"{example}"', f'"{mine}"')
        settings += f'web = "127.0.0.1:{free_port()}"\n'
        machine.config.write_text(settings + machine.config.read_text())
        (machine.config.parent / "password").write_text(f"{PASSWORD}\n")
        reinstall, doctor = configured.splitlines()
        follow([reinstall], functions, cwd=machine.checkout)

        service = RunningAgent(broker.url, tmp_path)
        service.command = [machine.command, "run"]
        with service:
            assert "0 failures, 0 warnings" in follow([doctor], functions)
            assert inbox.titles == ["A test from hubtrust"]
            wait_for(lambda: listener.on("hubtrust/hub/device/d0/values"), "a trusted value")
            said = follow([f"{block}echo ---" for block in rest], functions)
            first, healthy, broken, last, _ = said.split("---\n")
            assert re.search("d0.*21 °C", first)
            assert re.search("try-me.*21.5 °C", healthy)
            assert "read 900 °C" in broken
            assert not re.search("unusable|900 °C|Ignored", last)
            wait_told(inbox, "read 900 °C")
            wait_slots(listener, 3)
            assert_clean(listener, broker.port, 3, broker.log_in)
