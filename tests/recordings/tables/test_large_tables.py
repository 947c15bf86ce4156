"""Tables with more distinct cells than are kept as text, and tables beyond the limit."""

import gzip
import random

import pytest

from agent.recordings import RecordingError
from agent.recordings.tables import grid, reader
from tests.recordings.reading import decoded, description_of, messages_of

T0 = 1779258600
SPELLINGS = {
    "a point": lambda n: f"{n / 100:.2f}",
    "a comma": lambda n: f"{n / 100:.2f}".replace(".", ","),
    "three decimals": lambda n: f"{n / 1000:.3f}",
    "thousands": lambda n: f"{n:,}" if n % 5 else f"{n / 10:.1f}",
    "units": lambda n: f"{n / 10:.1f} {'kW' if n % 2 else 'W'}",
    "all digits": lambda n: repr(n / 7),
    "failed reads": lambda n: str(n) if n % 3 else ("nan", "unavailable", "", "1e999")[n % 4],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_little_is_held_at_once(tmp_path, monkeypatch, spelling):
    numbers = random.Random(1).choices(range(-9000, 99_000), k=300)
    rows = [f"{T0 + n % 40}\t{'ab'[n % 2]}\t{SPELLINGS[spelling](n)}" for n in numbers]
    content = "\n".join(["time\tdevice\tpower", *rows])
    whole = messages_of(tmp_path, content), description_of(tmp_path, content)
    monkeypatch.setattr(grid, "MAX_SHARED_TEXTS", 0)
    monkeypatch.setattr(grid, "_MIN_TEXTS", 8)
    monkeypatch.setattr(grid, "_BATCH_CELLS", 20)
    monkeypatch.setattr(reader, "_BATCH_CELLS", 7)
    assert (messages_of(tmp_path, content), description_of(tmp_path, content)) == whole
    assert len(whole[0][0]) > 200


def test_too_many_devices_are_refused_and_never_merged(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_NAMES", 10)
    content = "time,sensor_id,co2\n" + "\n".join(f"{T0},{n},400" for n in range(20))
    with pytest.raises(RecordingError, match="'sensor_id' names too many"):
        messages_of(tmp_path, content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("header", "line"), [("time,co2\n", f"{T0},400\n"), ("", f"{T0} a/b 1\n")])
def test_a_table_or_log_beyond_the_limit_is_refused_before_it_is_parsed(
    tmp_path, pack, header, line
):
    # Parsing would stop at the time that has lost its digits, with another error.
    content = (header + line * 3 + line.replace(str(T0), "1.7E+09") + line * 9000).encode()
    with pytest.raises(RecordingError, match=r"limit of 0\.1 MB; .*--max-size"):
        messages_of(tmp_path, pack(content), max_size=0.1)
    assert len(messages_of(tmp_path, pack((header + line * 9000).encode()))[0]) == 9000


def test_a_capture_is_streamed_and_has_no_limit(tmp_path):
    line = f'{{"tst": {T0}, "topic": "devices/a/data", "payload": "1"}}\n'
    assert len(decoded(messages_of(tmp_path, line * 50, max_size=0.001)[0])) == 50


def test_a_flood_of_bad_rows_is_counted(tmp_path):
    _, problems = messages_of(tmp_path, f"time,co2\n{T0},400\n" + "soon,400\n" * 1500)
    assert (len(problems), problems[-1][-26:]) == (1001, "500 more lines have faults")
