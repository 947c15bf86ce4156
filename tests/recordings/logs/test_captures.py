import gzip
import io
import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Inputs
from agent.recordings import Message, Recording, RecordingError, capture_line
from agent.recordings.logs.captures import read_capture
from tests.recordings.reading import messages_of

TIME = 1772435709.5  # 2026-03-02T07:15:09.5Z
MESSAGES = [Message(TIME + n, "devices/Küche/data", b"%d" % n, n == 0) for n in range(3000)]
TEXT = "".join(
    json.dumps(json.loads(capture_line(*message, 0)), ensure_ascii=False) + "\n"
    for message in MESSAGES
)


def line(**changes):
    return json.dumps({"tst": TIME, "topic": "a", "payload": "1"} | changes) + "\n"


@given(
    st.integers(0, 4 * 10**15), st.text(), st.binary() | st.text().map(str.encode), st.booleans()
)
def test_a_written_line_reads_back_exactly(microseconds, topic, payload, retain):
    written = capture_line(microseconds / 1e6, topic, payload, retain, 1)
    assert written.isascii()
    assert written.isprintable()
    (message,) = read_capture([written.encode()], lambda *problem: pytest.fail(str(problem)))
    assert message == (pytest.approx(microseconds / 1e6, abs=1e-6), topic, payload, retain)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.rstrip("\n").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\n\n").encode(),
        gzip.compress(TEXT[:1000].encode()) + gzip.compress(TEXT[1000:].encode()),
        gzip.compress(TEXT.encode("utf-16")),
    ],
    ids=range(7),
)
def test_ways_of_saving(tmp_path, content):
    assert messages_of(tmp_path, content) == (MESSAGES, [])


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-03-02T07:15:09.500000Z+0000",
        "2026-03-02T08:15:09.500000Z+0100",
        "2026-03-02T02:15:09.500000-0500",
        "2026-03-02T07:15:09.5Z",
        "2026-03-02 07:15:09.5",
        str(TIME),
    ],
)
def test_ways_of_writing_the_time(tmp_path, stamp):
    assert messages_of(tmp_path, line(tst=stamp))[0][0].time == TIME


def test_payloads_may_be_text_json_or_null(tmp_path):
    content = "".join(line(payload=payload) for payload in ({"a": 1}, "ok", None, 21.5, "", "x"))
    payloads = [message.payload for message in messages_of(tmp_path, content)[0]]
    assert payloads == [b'{"a": 1}', b"ok", b"", b"21.5", b"", b"x"]


@pytest.mark.parametrize(
    "bad",
    [
        "{oops\n",
        "Timed out\n",
        line(tst="yesterday"),
        line(tst=1e300),
        line(topic=None),
        '{"tst":1,"topic":"a"}\n',
        '{"tst":1,"topic":"a","payload":' + "[" * 100_000 + "\n",
    ],
    ids=range(7),
)
def test_a_bad_line_is_named_and_skipped(tmp_path, bad):
    messages, problems = messages_of(tmp_path, line() + "\n" + bad + line())
    assert len(messages) == 2
    assert [problem.split(": ")[0] for problem in problems] == [f"{tmp_path / 'history'}, line 3"]


def test_a_capture_may_begin_in_mid_line(tmp_path):
    messages, problems = messages_of(tmp_path, line()[9:] + line())
    assert (len(messages), len(problems)) == (1, 1)


def test_a_gzip_stream_that_breaks_off_keeps_what_came_before(tmp_path):
    packed = gzip.compress(TEXT.encode())
    messages, (problem,) = messages_of(tmp_path, packed[: len(packed) // 2])
    assert len(messages) > 1000
    assert messages == MESSAGES[: len(messages)]
    assert "breaks off" in problem


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ('{"a":1}\n{"b":2}\n', "line 1: .*tst"),
        ("[\n{}\n]", "JSON array"),
        (b"PK\x03\x04 and so on", "save it as CSV"),
        (TEXT[:500].encode("cp1252"), "--encoding"),
    ],
    ids=range(5),
)
def test_a_file_with_no_readable_line(tmp_path, content, cause):
    with pytest.raises(RecordingError, match=f"history.*{cause}"):
        messages_of(tmp_path, content)


def test_a_missing_file_and_an_unknown_encoding(tmp_path):
    with pytest.raises(RecordingError, match="absent: cannot be read"):
        Recording(tmp_path / "absent", Inputs(), on_problem=print)
    with pytest.raises(RecordingError, match="not a known text encoding"):
        messages_of(tmp_path, TEXT, encoding="hex")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    with Recording("-", Inputs(), on_problem=pytest.fail) as recording:
        assert list(recording) == MESSAGES


def test_progress_rises_while_the_file_streams(tmp_path):
    path = tmp_path / "capture.jsonl"
    path.write_text(TEXT, "utf-8")
    with Recording(path, Inputs(), on_problem=pytest.fail) as recording:
        steps = [recording.progress for _ in recording]
        assert steps == sorted(steps)
        assert (steps[0] < 0.5, recording.progress) == (True, 1)
