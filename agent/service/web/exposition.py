"""Prometheus's text format, and the usual metrics of a process.

prometheus-client does this too, but it loads OpenSSL, which is a twelfth of a small hub's memory.
The tests read this output with its parser.
"""

import os
import resource
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from agent.wording import printable

# Every Prometheus reads this version, and newer ones add nothing that we use.
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\""})
_NOT_FINITE = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}
# Places in /proc/self/stat, counted from behind the program's name.
_USER_TICKS, _SYSTEM_TICKS, _START_TICKS, _VIRTUAL_BYTES, _RESIDENT_PAGES = 11, 12, 19, 20, 21


class Metric:
    r"""A gauge, or a counter if its name ends in `_total`. One without labels takes its `value`.

    >>> doors = Metric("open", "Open doors", labels=["room"])
    >>> doors.add(['the "den"'], 2)
    >>> print(*doors.lines, sep="\n")
    # HELP open Open doors
    # TYPE open gauge
    open{room="the \"den\""} 2.0
    """

    def __init__(
        self, name: str, meaning: str, value: float | None = None, labels: Sequence[str] = ()
    ) -> None:
        kind = "counter" if name.endswith("_total") else "gauge"
        self.lines = [f"# HELP {name} {meaning}", f"# TYPE {name} {kind}"]
        self._name, self._labels = name, labels
        if value is not None:
            self.add([], value)

    def add(self, labels: Sequence[str], value: float) -> None:
        pairs = sorted(zip(self._labels, labels, strict=True))
        listed = ",".join(f'{label}="{_label_value(text)}"' for label, text in pairs)
        series, number = f"{self._name}{{{listed}}}" if pairs else self._name, repr(float(value))
        self.lines.append(f"{series} {_NOT_FINITE.get(number, number)}")


def _label_value(text: str) -> str:
    """Spell out control characters, which the format allows but a terminal would obey."""
    return printable(text, most=len(text)).translate(_ESCAPES)


def render(metrics: Iterable[Metric]) -> bytes:
    return "".join(f"{line}\n" for one in metrics for line in one.lines).encode(errors="replace")


def process_metrics() -> Iterator[Metric]:
    """Describe this process, where there is Linux's /proc to ask."""
    try:
        stat = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        boot = int(Path("/proc/stat").read_bytes().partition(b"\nbtime ")[2].split()[0])
        open_files = len(list(Path("/proc/self/fd").iterdir()))
    except (OSError, IndexError):
        return
    hertz, most_files = os.sysconf("SC_CLK_TCK"), resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    cpu = (int(stat[_USER_TICKS]) + int(stat[_SYSTEM_TICKS])) / hertz
    resident = int(stat[_RESIDENT_PAGES]) * resource.getpagesize()
    yield Metric("process_virtual_memory_bytes", "Virtual memory", int(stat[_VIRTUAL_BYTES]))
    yield Metric("process_resident_memory_bytes", "Resident memory", resident)
    yield Metric("process_start_time_seconds", "Start", boot + int(stat[_START_TICKS]) / hertz)
    yield Metric("process_cpu_seconds_total", "User and system time", cpu)
    yield Metric("process_open_fds", "Open file descriptors", open_files)
    yield Metric("process_max_fds", "Most file descriptors allowed", most_files)
