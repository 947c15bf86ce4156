import pytest

from agent.recordings import Message, RecordingError
from tests.recordings.reading import description_of, messages_of

T0 = 1779258600.0  # 2026-05-20T06:30:00Z
TOPIC = "zigbee2mqtt/Guest Room"
JSON = '{"temperature":18.5, "path":"a/b;c|d"}'
QUOTED = '"' + JSON.replace('"', '""') + '"'


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", f"2026-05-20T08:30:00+0200 {TOPIC} {JSON}"),
        ("", f"1779258600.000000000 1 {TOPIC} {JSON}"),
        ("", f"[2026-05-20 06:30:00] {TOPIC} {JSON}"),
        ("", f"Wed May 20 06:30:00 UTC 2026 {TOPIC} {JSON}"),
        ("", f"2026-05-20T06:30:00Z : {TOPIC} : {JSON}"),
        ("", f"2026-05-20T06:30:00Z\t{TOPIC}\t{JSON}\t"),
        ("", f"20.05.2026;06:30:00;{TOPIC};{JSON}"),
        ("", f"2026-05-20 06:30:00,{TOPIC},{JSON}"),
        ("", f"{JSON}\t{TOPIC}\t2026-05-20 06:30:00"),
        ("Topic,Payload,QoS,Timestamp\n", f"{TOPIC},{QUOTED},0,2026-05-20 06:30:00"),
        ("time,topic,value\n", f"2026-05-20 06:30:00,{TOPIC},{QUOTED}"),
    ],
    ids=range(11),
)
def test_ways_of_logging_one_message(tmp_path, header, line):
    expected = [Message(T0, TOPIC, JSON.encode(), False)] * 2
    assert messages_of(tmp_path, f"{header}{line}\n{line}\n") == (expected, [])


def test_bare_empty_and_indented_payloads(tmp_path):
    lines = [f"{TOPIC}/availability online", "a/b 21.5", "a/b (null)", "a/b", 'a/b {\n  "c": 1\n}']
    messages, problems = messages_of(tmp_path, "".join(f"{T0} {line}\n" for line in lines))
    assert problems == []
    assert [message[1:3] for message in messages] == [
        (f"{TOPIC}/availability", b"online"),
        ("a/b", b"21.5"),
        ("a/b", b""),
        ("a/b", b""),
        ("a/b", b'{\n  "c": 1\n}'),
    ]


def test_a_log_is_sorted_and_keeps_its_retain_flags(tmp_path):
    content = f"time,topic,retain,payload\n{T0 + 9},a/b,false,2\n{T0},a/b,true,1\n"
    assert messages_of(tmp_path, content)[0] == [
        (T0, "a/b", b"1", True),
        (T0 + 9, "a/b", b"2", False),
    ]
    description = description_of(tmp_path, content)
    assert (description.kind, description.period) == ("log", (T0, T0 + 9))


def test_a_bad_line_is_named_and_skipped(tmp_path):
    messages, (problem,) = messages_of(tmp_path, f"{T0} a/b 1\nConnection lost\n{T0} a/b 2\n")
    assert (len(messages), "line 2" in problem) == (2, True)


def test_a_log_without_times_says_how_to_make_one(tmp_path):
    with pytest.raises(RecordingError, match="no dates; record them with mosquitto_sub -F"):
        messages_of(tmp_path, f"{TOPIC} {JSON}\n" * 3)


def test_a_table_whose_devices_hold_slashes_is_no_log(tmp_path):
    assert description_of(tmp_path, f"time,device,co2\n{T0},up/bath,400\n").kind == "table"
