"""`python -m tests.benchmarks [NAME ...]` runs the named benchmarks, or all."""

import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.benchmarks import live, offline, tables

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        live.burst,
        live.steady,
        live.sustained,
        live.memory,
        live.growth,
        offline.closing,
        live.latency,
        live.idle,
        offline.replay,
        tables.tables,
        live.fleet,
    )
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
if sys.platform != "linux":
    sys.exit("the benchmarks read /proc, so they need Linux")
print(
    f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}; Python "
    f"{platform.python_version()}, paho-mqtt {version('paho-mqtt')}, numpy {version('numpy')}"
)
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for line in BENCHMARKS[name](Path(folder)):
            print(f"  {line}", flush=True)
