"""Invented lines in the shapes that Zigbee2MQTT's releases and rtl_433 write."""

import json

import pytest

from agent.formats import Inputs
from agent.recordings import Message, Recording, RecordingError
from tests.recordings.reading import decoded, messages_of

T0 = 1779258600.0  # 2026-05-20T06:30:00Z
TOPIC, PAYLOAD = "zigbee2mqtt/Tom's room", '{"temperature":18.5,"note":"it\'s {fine}"}'
PUBLISH = f"MQTT publish: topic '{TOPIC}', payload '{PAYLOAD}'"
AT = "2026-05-20 06:30:00"


@pytest.mark.parametrize(
    "line",
    [
        f"[{AT}] info: \tz2m:mqtt: {{}}",
        f"[{AT}] \x1b[32minfo\x1b[39m: \tz2m:mqtt: {{}}",
        f"info  {AT}: {{}}",
        f"info  {AT}: {{}}".replace(" ", "\u00a0"),
        f"\x1b[32mZigbee2MQTT:info \x1b[39m {AT}: {{}}",
        "  zigbee2mqtt:info 5/20/2026, 6:30:00 AM {}",
        "2026-5-20 06:30:00 - info: {}",
        f"May 20 08:30:00 pi npm[472]: zigbee2mqtt:info {AT}: {{}}",
        "z2m  | 2026-05-20T06:30:00.000000000Z [2026-05-20 08:30:00] info: z2m:mqtt: {}",
    ],
    ids=range(9),
)
def test_zigbee2mqtts_log_gives_what_it_published_and_passes_over_the_rest(tmp_path, line):
    chatter = ["Starting Zigbee2MQTT version 1.0", *["Received a/b with data '{}'"] * 100]
    lines = [line.format(text) for text in (*chatter, PUBLISH)] + ["    at Timeout (/app/a.js:1)"]
    expected = [Message(T0, TOPIC, PAYLOAD.encode(), False)]
    assert messages_of(tmp_path, "\n".join(lines)) == (expected, [])


def test_zigbee2mqtts_log_as_json(tmp_path):
    line = json.dumps({"level": "info", "message": f"z2m:mqtt: {PUBLISH}", "timestamp": AT})
    assert messages_of(tmp_path, line)[0] == [(T0, TOPIC, PAYLOAD.encode(), False)]


@pytest.mark.parametrize(
    ("topics", "expected"),
    [
        (["z2m/up/hall"], ["zigbee2mqtt/up/hall"]),
        (["a/b/bridge/state", "a/b/hall"], ["zigbee2mqtt/bridge/state", "zigbee2mqtt/hall"]),
        (["homeassistant/sensor/a/config"], ["homeassistant/sensor/a/config"]),
    ],
)
def test_zigbee2mqtts_log_is_read_whatever_its_base_topic(tmp_path, topics, expected):
    lines = [f"info  {AT}: {PUBLISH.replace(TOPIC, topic)}" for topic in topics]
    assert [message.topic for message in messages_of(tmp_path, "\n".join(lines))[0]] == expected


def test_a_line_of_zigbee2mqtt_that_is_cut_off_or_undated_is_named(tmp_path):
    lines = [f"info  {AT}: {PUBLISH}", f"info  {AT}: {PUBLISH[:-20]}", f"info: z2m:mqtt: {PUBLISH}"]
    messages, (cut, undated) = messages_of(tmp_path, "\n".join(lines))
    assert len(messages) == 1
    assert "line 2: the line ends within" in cut
    assert "line 3: the line has no date" in undated


def test_a_log_of_zigbee2mqtt_without_publications_says_so(tmp_path):
    with pytest.raises(RecordingError, match="Zigbee2MQTT's log of 0 MQTT messages"):
        messages_of(tmp_path, f"[{AT}] info: \tz2m: Zigbee2MQTT started!")


def test_a_brokers_log_that_carries_zigbee2mqtts_is_still_a_brokers(tmp_path):
    payload = json.dumps({"level": "info", "message": f"z2m:mqtt: {PUBLISH}"})
    (message,), _ = messages_of(tmp_path, f"{T0} zigbee2mqtt/bridge/logging {payload}")
    assert message.topic == "zigbee2mqtt/bridge/logging"


def reception(time=AT):
    return json.dumps({"time": time, "model": "Acme-TH", "id": 7, "temperature_F": 50.0})


@pytest.mark.parametrize(
    "content",
    [
        reception(),
        reception("1779258600"),
        reception().replace('"id": 7', '"id": 7.0, "rssi": NaN'),
        reception("2026-05-20T08:30:00.000000+0200"),
        f'rtl_433 version 25.02\nTuned to 433.920MHz.\n{{"time": "{AT}", "frames": 3}}\n'
        + reception(),
        f"May 20 06:30:00 pi rtl_433[9]: {reception()}",
        f"time,msg,codes,model,id,channel,temperature_C,temperature_F\n{AT},,,Acme-TH,7,,,50.000",
        f"time,msg,model,id,humidity\ntime,model,id,mic,temperature_F\n{AT},Acme-TH,7,CRC,50\n"
        f"{AT},,,,",
    ],
    ids=range(8),
)
def test_rtl_433s_own_output_names_its_sensors_as_the_live_agent_does(tmp_path, content):
    messages, problems = messages_of(tmp_path, content)
    live = decoded([(T0, "rtl_433/pi/events", reception().encode(), False)])
    assert (decoded(messages), problems) == (live, [])
    assert live == [(T0, "Acme-TH/7", "temperature", 10)]


def test_rtl_433s_output_follows_its_base_topic(tmp_path):
    (tmp_path / "log").write_text(reception())
    inputs = Inputs(base_topics={"rtl_433": "radio"})
    with Recording(tmp_path / "log", inputs, on_problem=pytest.fail) as recording:
        assert len(decoded(recording, inputs)) == 1


def test_a_broken_reception_is_named(tmp_path):
    messages, (problem,) = messages_of(tmp_path, f"{reception()}\n{reception()[:30]}\n")
    assert (len(messages), "line 2" in problem) == (1, True)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (reception("@0.08s"), "-M time:iso"),
        (f"_ _ _\ntime      : {AT}\nmodel     : Acme-TH   id        : 7\n", "-F json"),
    ],
)
def test_output_of_rtl_433_that_cannot_be_replayed_says_how_to_record(tmp_path, content, advice):
    with pytest.raises(RecordingError, match=advice):
        messages_of(tmp_path, content)
