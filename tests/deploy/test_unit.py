"""The systemd unit, and the agent's side of its contract."""

import re
import socket
import subprocess
import sys

from agent.limits import Limits
from tests.broker import PATIENCE, free_port, program
from tests.deploy.hub import CHECKOUT
from tests.running import RunningAgent, hubtrust

UNIT = CHECKOUT / "deploy/hubtrust.service"


def directive(name):
    return re.search(rf"^{name}=(.*)$", UNIT.read_text(), re.MULTILINE)[1]


def analyze(*arguments):
    command = [program("systemd-analyze"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_unit_and_its_drop_in_verify_clean(tmp_path):
    # The check wants the program to exist.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/hubtrust/current/bin/hubtrust", sys.executable))
    (tmp_path / f"{UNIT.name}.d").mkdir()
    (tmp_path / f"{UNIT.name}.d/password.conf").write_text(
        (CHECKOUT / "deploy/password.conf").read_text()
    )
    done = analyze("verify", unit)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_the_exposure_is_at_most_two():
    report = analyze("security", "--offline=true", UNIT).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


def test_the_memory_cap_has_room_for_the_most_devices():
    cap = int(directive("MemoryMax").removesuffix("M")) * 2**20
    assert cap > 90e6 + Limits().devices * 10e3


def test_a_mistake_in_the_settings_prevents_restarts(tmp_path):
    done = hubtrust("run", "--config", tmp_path / "missing.toml")
    assert done.returncode == int(directive("RestartPreventExitStatus"))


def test_the_agent_notifies_even_while_its_broker_is_away(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        address = f"hubtrust-test-{free_port()}"
        manager.bind(f"\0{address}")
        manager.settimeout(PATIENCE)
        variables = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "300000"}
        agent = RunningAgent(f"mqtt://127.0.0.1:{free_port()}", tmp_path, env=variables).start()
        try:
            first = [manager.recv(100) for _ in range(4)]
        finally:
            status = agent.stop()
        while (last := manager.recv(100)) == b"WATCHDOG=1":
            continue
    assert first == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    assert (last, status) == (b"STOPPING=1", 0)
