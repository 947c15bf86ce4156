"""Benchmarks of the whole agent as a process, on a real Mosquitto."""

import json
import statistics
import time

from tests.benchmarks import contenders, rig
from tests.broker import Listener, wait_for
from tests.running import ALERT, TRUST, RunningAgent

DEVICES = 1000


def _wait_for_all(pid, count, total):
    """Ask for the count only when the process rests, so that asking costs it next to nothing."""
    wait_for(lambda: rig.wait_idle(pid) or count() >= total, "every message", patience=120)


def _race(folder, load, rate, rounds):
    """Return each contender's median messages for a CPU second and highest peak memory."""
    runners = {"hubtrust": contenders.hubtrust, "paho": contenders.bare_paho}
    if contenders.has_node_red():
        runners["Node-RED"] = contenders.node_red
    speeds, peaks = {name: [] for name in runners}, {name: [] for name in runners}
    for lap in range(rounds):
        for name, runner in runners.items():
            place = folder / f"{name}-{lap}"
            with rig.lossless_broker(place) as broker, runner(broker, place) as (pid, count):
                rig.wait_idle(pid)
                before = rig.cpu_seconds(pid)
                rig.send(broker.port, load, rate)
                _wait_for_all(pid, count, len(load))
                if name == "hubtrust":
                    # Most of the agent's work on a message is done when its slot closes.
                    time.sleep(12)
                speeds[name].append(len(load) / (rig.cpu_seconds(pid) - before))
                assert count() == len(load), f"{name} got {count():,} of {len(load):,} messages"
                peaks[name].append(rig.megabytes(pid))
    speed = {name: statistics.median(values) for name, values in speeds.items()}
    for name in runners:
        yield (
            f"{name}: {speed[name]:,.0f} messages a CPU second ({min(speeds[name]):,.0f} to "
            f"{max(speeds[name]):,.0f}), peak {max(peaks[name]):.1f} MB, none lost"
        )
    for name in list(runners)[1:]:
        memory = max(peaks["hubtrust"]) / max(peaks[name])
        yield f"hubtrust / {name}: speed {speed['hubtrust'] / speed[name]:.2f}, memory {memory:.2f}"
    if "Node-RED" not in runners:
        yield "Node-RED is not installed, so it was left out"


def burst(folder):
    """300,000 messages from 1,000 devices at once, three rounds"""
    yield from _race(folder, rig.packets(DEVICES, 300), None, rounds=3)


def steady(folder):
    """30,000 messages from 1,000 devices, one by one at 1,000 a second"""
    yield from _race(folder, rig.packets(DEVICES, 30), 1000, rounds=1)


def sustained(folder):
    """The same for three minutes, in which the agent learns models and saves twice"""
    yield from _race(folder, rig.packets(DEVICES, 180), 1000, rounds=1)


def _peak_with_models(folder, devices, slots=216, seconds=0.5):
    """Run ten-minute slots on a fast clock, and return the peak once there are expected values."""
    load = rig.packets(devices, slots, fields=("temperature", "humidity"))
    env = {"HUBTRUST_TIME_SCALE": str(600 / seconds), "HUBTRUST_SAVE_INTERVAL": "20"}
    with (
        rig.lossless_broker(folder) as broker,
        RunningAgent(broker.url, folder, "--slot", 600, env=env, web=True) as agent,
    ):
        for start in range(0, len(load), devices):
            rig.send(broker.port, load[start : start + devices])
            time.sleep(seconds - time.time() % seconds)
        wait_for(lambda: rig.metric(agent, "hubtrust_messages_total") == len(load), patience=300)
        agent.get("/")
        listed = json.loads(agent.get("/api/v1/devices")[1])["devices"]
        assert any(one["values"]["temperature"]["expected"] is not None for one in listed)
        assert (agent.state_dir / "state.db").exists()
        return rig.megabytes(agent.process.pid)


def memory(folder):
    """Peak memory over 36 hours of temperature and humidity, with models, saves and the page"""
    for devices in (50, DEVICES):
        yield f"{devices:,} devices: {_peak_with_models(folder / str(devices), devices):.1f} MB"


def growth(folder):
    """Peak memory after 60 slots in which every device reports four fields, with saves"""
    peaks = {}
    for devices in (DEVICES, 10 * DEVICES):
        place, load = folder / str(devices), rig.packets(devices, 60)
        with (
            rig.lossless_broker(place) as broker,
            RunningAgent(broker.url, place, "--slot", 1, web=True) as agent,
        ):
            for start in range(0, len(load), devices):
                rig.send(broker.port, load[start : start + devices])
                time.sleep(1 - time.time() % 1)
            rig.wait_idle(agent.process.pid)
            agent.get("/api/v1/devices")
            assert rig.metric(agent, "hubtrust_messages_total") == len(load)
            peaks[devices] = rig.megabytes(agent.process.pid)
        yield f"{devices:,} devices: {peaks[devices]:.1f} MB"
    yield f"{(peaks[10 * DEVICES] - peaks[DEVICES]) / 9:.1f} kB for each further device"


def latency(folder, samples=200):
    """From a 1 s slot's end until a subscriber has its alert; 1,000 devices, no grace"""
    accusations = [rig.packet(f"monitor/sensor-{n:05}/verdict", "compromised") for n in range(600)]
    load, delays = rig.packets(DEVICES, samples), []

    def clock_in(_client, _data, message):
        alert = json.loads(message.payload)
        if alert["state"] == "unusable":
            delays.append(time.time() - alert["time"])

    with (
        rig.lossless_broker(folder) as broker,
        RunningAgent(
            broker.url, folder, "--slot", 1, env={"HUBTRUST_VERDICT_GRACE": "0"}, web=True
        ),
        Listener(broker.port, ALERT) as listener,
    ):
        listener.client.on_message = clock_in
        for start in range(0, len(load), DEVICES):
            time.sleep(1.1 - time.time() % 1)
            listener.publish("hubtrust/hub/command/reset", {"group": "all"})
            time.sleep(0.3)
            rig.send(broker.port, load[start : start + DEVICES] + accusations)
        wait_for(lambda: len(delays) >= samples, "every alert")
    median, worst = (
        statistics.median(delays),
        statistics.quantiles(delays, n=100, method="inclusive")[-1],
    )
    yield f"median {median:.1%} of the slot, 99th percentile {worst:.1%}"


def idle(folder, seconds=60):
    """50 quiet devices, default settings, for a minute"""
    with (
        rig.lossless_broker(folder) as broker,
        RunningAgent(broker.url, folder, "--slot", 10, web=True) as agent,
        Listener(broker.port, TRUST) as listener,
    ):
        rig.send(broker.port, rig.packets(50, 1))
        wait_for(lambda: listener.last(TRUST).get("heard"))
        before = rig.cpu_seconds(agent.process.pid)
        time.sleep(seconds)
        yield f"{(rig.cpu_seconds(agent.process.pid) - before) / seconds:.3%} of a core"


def fleet(folder, hubs=1000, slots=6):
    """`hubtrust fleet` with 1,000 simulated hubs of 100 devices, each reporting every 10 s"""
    report = {"state": "usable", "trust": 0.8, "reason": "99 of 100 devices judged ok", "slot": 10}
    report |= {"counts": {"ok": 99, "compromised": 0, "undecided": 1}}
    report |= {"rest of a real report": "x" * 250}
    load = [rig.packet(f"hubtrust/h{n}/group/all/trust", json.dumps(report)) for n in range(hubs)]
    with (
        rig.lossless_broker(folder) as broker,
        RunningAgent(broker.url, folder, "--slot", 10, web=True, command="fleet") as centre,
        Listener(broker.port, "hubtrust/site/group/all/trust") as listener,
    ):
        rig.send(broker.port, load, hubs / 10)
        pids = {"hubtrust fleet": centre.process.pid, "Mosquitto": broker.process.pid}
        before = {name: rig.cpu_seconds(pid) for name, pid in pids.items()}
        rig.send(broker.port, load * slots, hubs / 10)
        site = listener.heard[-1].json
        assert (site["hubs"]["usable"], site["counts"]["ok"]) == (hubs, 99 * hubs)
        for name, pid in pids.items():
            share = (rig.cpu_seconds(pid) - before[name]) / (10 * slots)
            yield f"{name}: {share:.2%} of a core, peak {rig.megabytes(pid):.1f} MB"
        yield f"{len(load[0])} bytes a report, {len(load[0]) * hubs / 10 / 1000:.0f} kB/s in all"
