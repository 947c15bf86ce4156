"""Benchmarks that need no broker."""

import collections
import csv
import gzip
import json
import os
import statistics
import subprocess
import sys
import time

from agent.engine import Engine
from agent.service.mqtt.wire import encode
from agent.settings import Settings
from tests.benchmarks import rig
from tests.running import HUBTRUST
from tests.shared_files import SHARED

PARSE = "import json, sys\nfor line in open(sys.argv[1]): json.loads(line)"
PARSE_ALL = PARSE.replace("json.loads(line)", "json.loads(json.loads(line)['payload'])")


def closing(folder, slots=200):
    """CPU time to close a ten-minute slot in which every device reported, over 200 slots"""
    cost = {}
    for devices in (1000, 10_000):
        engine, spent = Engine(Settings(slot=600), 0.0), []
        messages = rig.readings(devices, slots)
        for slot in range(slots):
            for _, (topic, payload) in zip(range(devices), messages, strict=False):
                engine.receive(topic, payload.encode(), False, slot * 600 + 300)
            before = time.process_time()
            for publication in engine.advance(slot * 600 + 610):
                encode(publication.payload)
            spent.append(time.process_time() - before)
        cost[devices] = statistics.mean(spent)
        mean, longest = cost[devices] * 1e3, max(spent) * 1e3
        yield f"{devices:,} devices: mean {mean:.1f} ms, longest {longest:.0f} ms"
    yield f"ten times the devices cost {cost[10_000] / cost[1000]:.1f} times as much"


def _cpu_of(*command):
    before = sum(os.times()[2:4])
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return sum(os.times()[2:4]) - before


def replay(folder):
    """CPU time of whole commands on the appliances recording as a capture; best of three"""
    source, capture = SHARED / "data" / "appliances.csv.gz", folder / "appliances.jsonl"
    if not source.exists():
        yield "skipped: ../shared/data/appliances.csv.gz is not beside this checkout"
        return
    messages = collections.defaultdict(dict)
    with gzip.open(source, "rt") as rows, capture.open("w") as out:
        for row in csv.DictReader(rows):
            messages[float(row["time"]), row["device"]][row["quantity"]] = float(row["value"])
        for (tst, device), values in sorted(messages.items()):
            line = {"tst": tst, "topic": f"devices/{device}/data", "payload": json.dumps(values)}
            print(json.dumps(line), file=out)
    lines, whole = (
        min(_cpu_of(sys.executable, "-c", code, capture) for _ in range(3))
        for code in (PARSE, PARSE_ALL)
    )
    yield f"json.loads: {lines:.2f} s for {len(messages):,} lines, {whole:.2f} s with payloads"
    for flags, runs in (("--slot 600", 3), ("--slot 600 --json", 3), ("--slot 10", 1)):
        spent = min(_cpu_of(*HUBTRUST, "replay", capture, *flags.split()) for _ in range(runs))
        yield f"replay {flags}: {spent:.1f} s, {spent / lines:.1f} and {spent / whole:.1f} times"
