"""`python -m tests.home_assistant.benchmark`: the agent beside a Home Assistant of 3,000 entities.

150 devices have a thermometer and a hygrometer, each with ten days of history. The rest is what the
agent leaves out. Linux only.
"""

import os
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import psutil

from agent.service.homeassistant.api.client import PING_SECONDS, PONG_SECONDS
from agent.vocabulary import DAY
from tests.benchmarks.rig import megabytes, metric
from tests.broker import Broker, Listener, wait_for
from tests.home_assistant.rig.home import UNITS, HomeAssistant
from tests.running import RunningAgent
from tests.service.homeassistant.api.past import changes, temperature

DEVICES, OTHERS_EACH = 150, 18
STEADY_SECONDS = 120
UPSET_SECONDS = 20
SLOT = 10
VALUES = {
    "temperature": temperature,
    "humidity": lambda room, at: round(95 - 2.3 * temperature(room + 1, at), 1),
}


def cpu_seconds(program):
    """Threads that have ended count too, as the warm start's has."""
    return sum(psutil.Process(program.process.pid).cpu_times()[:2])


def measurement(room, kind, extra=0.0):
    report = {"platform": "sensor", "device": f"Sensor {room}", "area": f"Room {room // 3}"}
    report |= {"name": kind.capitalize(), "device_class": kind, "state_class": "measurement"}
    value = round(VALUES[kind](room, time.time()) + extra, 2)
    return report | {"native_unit_of_measurement": UNITS[kind], "native_value": value}


def diagnostic(room, number, value):
    report = {"platform": "sensor", "device": f"Sensor {room}", "name": f"Signal {number}"}
    report |= {"device_class": "signal_strength", "entity_category": "diagnostic"}
    return report | {"native_unit_of_measurement": "dBm", "native_value": value}


def build(home):
    entities, now = [], time.time()
    for room in range(DEVICES):
        home.report(*(diagnostic(room, number, -60) for number in range(OTHERS_EACH)))
        for kind, value_at in VALUES.items():
            (entity,) = home.report(measurement(room, kind))
            rows = changes(lambda at, r=room, f=value_at: f(r, at), now - 10 * DAY + room, now - 60)
            home.record(entity, rows)
            entities.append(entity)
    return entities


def time_to_send(home, entities):
    """Return the rows, and the seconds and CPU seconds that Home Assistant takes to send them."""
    start = datetime.fromtimestamp(time.time() - 10 * DAY, UTC).isoformat()
    options = {"start_time": start, "minimal_response": True, "no_attributes": True}
    began, cpu, rows = time.monotonic(), cpu_seconds(home), 0
    for entity in entities:
        rows += len(
            home.ask("history/history_during_period", entity_ids=[entity], **options)[entity]
        )
    return rows, time.monotonic() - began, cpu_seconds(home) - cpu


def steady(home):
    """Each watched entity changes once a minute, and so does each of the others."""
    began = time.monotonic()
    for turn in range(STEADY_SECONDS * DEVICES // 60):
        room, minute = turn % DEVICES, turn // DEVICES
        others = (diagnostic(room, number, -61 - minute) for number in range(OTHERS_EACH))
        home.report(*(measurement(room, kind, (minute + 1) / 100) for kind in VALUES), *others)
        time.sleep(max(0.0, began + (turn + 1) * 60 / DEVICES - time.monotonic()))
    return time.monotonic() - began


def flood(home):
    """Return how many states changed in a second."""
    began, rounds = time.monotonic(), 0
    while time.monotonic() < began + UPSET_SECONDS:
        rounds += 1
        extra = rounds % 2 / 10
        home.report(*(measurement(room, kind, extra) for room in range(DEVICES) for kind in VALUES))
    return f"flood of {rounds * DEVICES * len(VALUES) / (time.monotonic() - began):,.0f} changes/s"


def stall(home):
    home.process.send_signal(signal.SIGSTOP)
    time.sleep(PING_SECONDS + PONG_SECONDS + 5)
    home.process.send_signal(signal.SIGCONT)
    return "stall"


def restart(home):
    home.restart("")
    time.sleep(UPSET_SECONDS)
    return "restart"


def arrivals_during(upset, home, agent, listener):
    """Each reading comes from a new device, so that the agent's count of devices tells of each."""
    before, sent = metric(agent, "hubtrust_devices"), 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(upset, home)
        while not running.done():
            sent += 1
            listener.publish(f"devices/{upset.__name__}-{sent}/data", {"power": 5})
            time.sleep(0.5)
    time.sleep(2 * SLOT)
    arrived = metric(agent, "hubtrust_devices") - before
    return f"{running.result()}: {arrived:.0f} of {sent} MQTT readings arrived"


def main(folder):
    with (
        Broker(folder / "broker") as broker,
        Listener(broker.port, "nothing") as listener,
        HomeAssistant(folder / "home", broker.port) as home,
    ):
        entities = build(home)
        rows, sending, sending_cpu = time_to_send(home, entities)
        print(f"load {os.getloadavg()[0]:.1f}; {len(home.all_states()):,} entities, {rows:,} rows")
        print(f"Home Assistant sends them in {sending:.1f} s ({sending_cpu:.1f} s of CPU)")
        env = {"HUBTRUST_HOME_ASSISTANT_URL": home.url, "HUBTRUST_HOME_ASSISTANT_TOKEN": home.token}
        with RunningAgent(broker.url, folder, "--slot", SLOT, env=env, web=True) as agent:
            pid = agent.process.pid
            (study,) = wait_for(lambda: agent.logged("history_learned"), "the warm start", 900)
            seconds, cpu = study["seconds"], cpu_seconds(agent)
            print(f"warm start: {study['sensors']} sensors in {seconds} s", end=", ")
            print(f"{seconds / sending:.1f}× as long", end="; ")
            print(f"the agent's CPU since its start, {cpu / sending_cpu:.1f}×")
            time.sleep(60)  # in which Home Assistant makes the agent's own entities
            cpu = cpu_seconds(agent)
            seconds = steady(home)
            share = (cpu_seconds(agent) - cpu) / seconds
            print(f"steady, 50 changes a second: {share:.1%} of a core")
            print(f"memory: {megabytes(pid, 'VmRSS'):.0f} MB, at most {megabytes(pid):.0f} MB")
            for upset in (flood, stall, restart):
                print(arrivals_during(upset, home, agent, listener))
            print(f"memory through these: at most {megabytes(pid):.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
