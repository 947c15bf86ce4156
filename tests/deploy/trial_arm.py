"""`make test-arm`: this checkout on Debian's aarch64 Python and aarch64 wheels, under QEMU."""

import gzip
import hashlib
import json
import os
import re
import sys
import tomllib

import pytest

from tests.broker import wait_for
from tests.deploy.hub import CHECKOUT
from tests.deploy.platforms import debian, kept, run, tool
from tests.running import ALERT, HUBTRUST, Chatter, RunningAgent, wait_slots, wait_state
from tests.shared_files import shared_file

PYTHON, GLIBC = "3.13", 41
# Under emulation on a busy machine, the imports alone can take minutes.
START_SECONDS = 600
# Three days teach the models, and then one thermometer reads too high.
DAYS, FAULT_DAY, FAULTY, FAULT_DEGREES = 5, 3, "room1", 5
INCIDENTS = "hubtrust/hub/incidents"


class Arm:
    def __init__(self):
        flags = ["--variant=extract", "--arch=arm64", "--include=python3,libstdc++6,tzdata"]
        tree = debian("arm64", *flags)
        if not (tree / "lib").exists():
            (tree / "lib").symlink_to("usr/lib")
        project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
        needed = [*project["dependencies"], "hypothesis", "pytest"]
        tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, GLIBC + 1))]
        pip = [sys.executable, "-m", "pip", "install", "--only-binary=:all:", "--no-compile"]
        pip += [f"--python-version={PYTHON}", *(f"--platform={tag}_aarch64" for tag in tags)]
        name = f"wheels-{hashlib.sha256(repr(needed).encode()).hexdigest()[:8]}"
        wheels = kept(name, lambda path: run(*pip, "--target", path, *needed))
        # The Pi 3 has the oldest core that runs a 64-bit system.
        qemu = [tool("qemu-aarch64-static", "qemu-user-static"), "-cpu", "cortex-a53", "-L", tree]
        self.python = [*qemu, tree / f"usr/bin/python{PYTHON}"]
        self.variables = {"PYTHONPATH": f"{CHECKOUT}:{wheels}", "PYTHONHOME": f"{tree}/usr"}

    def run(self, *arguments):
        return run(*self.python, *arguments, env=os.environ | self.variables, cwd=CHECKOUT)

    def agent(self, *arguments, **options):
        agent = RunningAgent(*arguments, env=self.variables, **options)
        agent.command[0:1] = self.python
        return agent


@pytest.fixture(scope="module")
def arm():
    made = Arm()
    assert made.run("-c", "import platform; print(platform.machine())") == "aarch64"
    return made


@pytest.fixture
def recording(tmp_path):
    """The first days of a real flat, with a fault added."""
    with gzip.open(shared_file("data/flat.csv.gz"), "rt") as file:
        heading, *rows = (line.strip().split(",") for line in file)
    start, lines = float(rows[0][0]), [",".join(heading)]
    for time, device, quantity, value in rows:
        day = (float(time) - start) / 86_400
        if day >= FAULT_DAY and (device, quantity) == (FAULTY, "temperature"):
            value = f"{float(value) + FAULT_DEGREES:.2f}"
        if day < DAYS:
            lines.append(f"{time},{device},{quantity},{value}")
    (tmp_path / "flat.csv").write_text("\n".join(lines))
    return tmp_path / "flat.csv"


def nearly(value):
    """Allow each number in a message the last digits, in which the processors may differ."""
    if isinstance(value, dict):
        return {key: nearly(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [nearly(inner) for inner in value]
    return pytest.approx(value, rel=0, abs=1e-6) if isinstance(value, float) else value


def test_the_mathematics_passes_its_tests(arm):
    said = arm.run("-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/trust", "agent/trust")
    print(said.splitlines()[-1])
    assert re.search(r"\d+ passed", said)


def test_a_replay_publishes_what_it_does_on_this_machine(arm, recording):
    replay = ["replay", recording, "--slot", "600", "--json"]
    here = [json.loads(line) for line in run(*HUBTRUST, *replay, cwd=CHECKOUT).splitlines()]
    there = [json.loads(line) for line in arm.run("-m", "agent", *replay).splitlines()]
    incidents = [m["payload"] for m in there if m["topic"] == "hubtrust/hub/incident"]
    assert FAULTY in {incident["device"] for incident in incidents}
    assert len(there) == len(here)
    for ours, theirs in zip(here, there, strict=True):
        assert theirs == nearly(ours)
    same = sum(ours == theirs for ours, theirs in zip(here, there, strict=True))
    print(f"{len(here):,} messages agree to six decimals, and {same:,} of them exactly")


def test_it_goes_on_live_from_a_state_that_this_machine_wrote(arm, broker, listener, tmp_path):
    with Chatter(broker.port, period=0.4) as devices:
        with RunningAgent(broker.url, tmp_path, "--slot", 1):
            wait_state(listener, "usable")
            devices.bad = 4
            since = wait_state(listener, "unusable")["since"]
            wait_for(lambda: listener.last(INCIDENTS).get("count") == 4, "four incidents")
        listener.catch_up()
        incidents = listener.last(INCIDENTS)["open"]
        listener.heard.clear()

        agent = arm.agent(broker.url, tmp_path, "--slot", 1, web=True).start()
        try:
            wait_for(lambda: agent.logged("connected")[1:], "the second start", START_SECONDS)
            wait_slots(listener, 5)
            assert wait_state(listener, "unusable")["since"] == since
            restored = listener.last(INCIDENTS)["open"]
            assert [(i["device"], i["since"]) for i in restored] == [
                (i["device"], i["since"]) for i in incidents
            ]
            assert (agent.health()["status"], agent.get("/")[0]) == ("ok", 200)

            devices.bad = 0
            wait_slots(listener, 2)
            listener.publish("hubtrust/hub/command/reset", {"group": "all"}, qos=1)
            wait_state(listener, "usable", ALERT)
            devices.bad = 4
            wait_state(listener, "unusable", ALERT)
        finally:
            status = agent.stop()
    assert status == 0
    assert [path.name for path in agent.state_dir.glob("*corrupt*")] == []
