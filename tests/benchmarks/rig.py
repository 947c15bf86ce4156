"""What the benchmarks share: traffic as raw MQTT packets, and gauges on a process."""

import json
import random
import socket
import time
from pathlib import Path

import psutil

from tests.broker import Broker, wait_for

CONNECT = b"\x10\x10\x00\x04MQTT\x04\x02\x00\x00\x00\x04load"
PING, DISCONNECT = b"\xc0\x00", b"\xe0\x00"
FIELDS = ("temperature", "humidity", "pressure", "co2")


def lossless_broker(folder):
    """Mosquitto with no cap on what waits for a slow subscriber, the same for every contender."""
    return Broker(folder / "broker", "max_queued_messages 0\nset_tcp_nodelay true")


def packet(topic, payload):
    body = len(topic).to_bytes(2) + topic.encode() + payload.encode()
    size, header = len(body), bytearray(b"\x30")
    while size > 127:
        size, low = divmod(size, 128)
        header.append(low | 128)
    return bytes(header) + bytes([size]) + body


def readings(devices, rounds, seed=0, fields=FIELDS):
    """Yield (topic, payload): wandering fields from each device, round after round."""
    rng = random.Random(seed)
    drifts = [rng.gauss(0, 1) for _ in range(devices)]
    for _ in range(rounds):
        for index in range(devices):
            drift = drifts[index] = drifts[index] + rng.gauss(0, 0.01)
            values = {
                "temperature": round(21 + drift + rng.gauss(0, 0.03), 2),
                "humidity": round(48 - 2 * drift + rng.gauss(0, 0.2), 1),
                "pressure": round(1010 + rng.gauss(0, 0.1), 1),
                "co2": round(650 + 40 * drift + rng.gauss(0, 5)),
            }
            yield f"devices/sensor-{index:05}/data", json.dumps({f: values[f] for f in fields})


def packets(devices, rounds, fields=FIELDS):
    return [packet(*message) for message in readings(devices, rounds, fields=fields)]


def send(port, load, rate=None):
    """Publish packets at QoS 0, all at once or `rate` a second in single packets."""
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(CONNECT)
        connection.recv(4)
        if rate is None:
            connection.sendall(b"".join(load))
        else:
            start = time.monotonic()
            for index, one in enumerate(load):
                time.sleep(max(0.0, start + index / rate - time.monotonic()))
                connection.sendall(one)
        connection.sendall(PING)
        connection.recv(2)
        connection.sendall(DISCONNECT)


def cpu_seconds(pid):
    """Sum the threads' run times, which Linux gives more finely than its 10 ms ticks."""
    stats = list(Path(f"/proc/{pid}/task").glob("*/schedstat"))
    if stats:
        return sum(int(path.read_text().split()[0]) for path in stats) / 1e9
    return sum(psutil.Process(pid).cpu_times()[:2])


def megabytes(pid, gauge="VmHWM"):
    """Return the peak resident memory, or with `VmRSS` the present one, in 10^6 bytes."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(gauge)).split()[1]) * 1024 / 1e6


def wait_idle(pid):
    def idle():
        before = cpu_seconds(pid)
        time.sleep(0.5)
        return cpu_seconds(pid) - before < 0.02

    wait_for(idle, "the process to fall idle", patience=300)


def metric(agent, name):
    line = next(x for x in agent.get("/metrics")[1].splitlines() if x.startswith(f"{name} "))
    return float(line.split()[1])
