"""The memory that reading a table or a log takes, against the size of its file."""

import random
import subprocess
import sys
from datetime import UTC, datetime

START = 1_767_225_600
FILE_BYTES = 20e6
# The peak of a child that reads every message. Unlike `getrusage`, this is not inherited.
READ = """
import re, sys
from agent.formats import Inputs
from agent.recordings import Recording
with Recording(sys.argv[1], Inputs(), on_problem=sys.exit) as recording:
    for _ in recording:
        pass
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _iso(row):
    return datetime.fromtimestamp(START + row, UTC).isoformat(timespec="milliseconds")


def _level(decimals):
    return f"{random.gauss(20, 4):.{decimals}f}"


SHAPES = {
    "Home Assistant's export": (
        "entity_id,state,last_changed",
        lambda row: f"sensor.room{row % 40}_temperature,{_level(2)},{_iso(row)}",
    ),
    "one reading a row": (
        "time,device,quantity,value",
        lambda row: f"{START + row},d{row % 40},temperature,{_level(2)}",
    ),
    "30 columns of short numbers": (
        "time," + ",".join(f"room{n} humidity" for n in range(30)),
        lambda row: f"{START + row}," + ",".join(_level(0) for _ in range(30)),
    ),
    "10 columns in which no number repeats": (
        "time," + ",".join(f"room{n} temperature" for n in range(10)),
        lambda row: f"{_iso(row)}," + ",".join(_level(6) for _ in range(10)),
    ),
    "30 columns, one filled in each row": (
        "time," + ",".join(f"room{n} temperature" for n in range(30)),
        lambda row: f"{START + row}," + "," * (row % 30) + _level(1) + "," * (29 - row % 30),
    ),
    "a time and a value": ("time,temperature", lambda row: f"{START + row},{_level(1)}"),
    "a log": (
        "",
        lambda row: f'{_iso(row)} zigbee2mqtt/room{row % 40} {{"temperature":{_level(1)}}}',
    ),
}


def _write(path, header, row_of, size):
    with path.open("w") as file:
        written, row = file.write(f"{header}\n"), 0
        while written < size:
            written += file.write(f"{row_of(row)}\n")
            row += 1
    return written


def _peak(path):
    return 1024 * int(subprocess.check_output([sys.executable, "-c", READ, path]))


def tables(folder):
    """Peak memory to read a file of 20 MB, less that for one of 10 kB, in sizes of the file"""
    random.seed(0)
    path = folder / "history"
    for name, (header, row_of) in SHAPES.items():
        _write(path, header, row_of, 10_000)
        base = _peak(path)
        size = _write(path, header, row_of, FILE_BYTES)
        yield f"{name}: {(_peak(path) - base) / size:.1f} times, above {base / 1e6:.0f} MB"
