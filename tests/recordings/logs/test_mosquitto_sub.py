"""Captures written by the real `mosquitto_sub`."""

import os
import subprocess
import time

import pytest

from tests.broker import PATIENCE, program
from tests.recordings.reading import messages_of


def capture(broker, listener, style, zone, payloads):
    for index, payload in enumerate(payloads):
        listener.publish(f"t/{index}", payload, retain=True, qos=1)
    address = ["-h", "127.0.0.1", "-p", str(broker.port), "-W", str(PATIENCE)]
    with subprocess.Popen(
        [
            program("mosquitto_sub"),
            *address,
            "-t",
            "t/#",
            "-F",
            style,
            "-C",
            str(len(payloads) + 1),
        ],
        stdout=subprocess.PIPE,
        env=os.environ | {"TZ": zone},
    ) as subscriber:
        first = subscriber.stdout.readline()  # a retained message proves the subscription
        listener.publish("t/empty", b"", qos=1)
        return first + subscriber.stdout.read()


@pytest.mark.parametrize("zone", ["UTC0", "CET-1", "EST5"])
@pytest.mark.parametrize(
    ("style", "payloads"),
    [
        ("%j", [b'{"a": 1.50}', b"ok", b"21\xb0C", b'\x01"\\\n', "é".encode(), b'{"a":nan}']),
        ("%J", [b'{"a":1.5}', b"21.5", b"[1,true]"]),
    ],
    ids=["text", "json"],
)
def test_a_real_capture_reads_back(tmp_path, broker, listener, style, payloads, zone):
    started = time.time()
    messages, problems = messages_of(tmp_path, capture(broker, listener, style, zone, payloads))
    assert problems == []
    expected = {(f"t/{index}", payload, True) for index, payload in enumerate(payloads)}
    assert {message[1:] for message in messages} == expected | {("t/empty", b"", False)}
    assert all(started - 1 < message.time < time.time() + 1 for message in messages)
