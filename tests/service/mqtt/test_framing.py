"""The own framing reads and writes what paho does, however the stream is cut."""

import socket
import tracemalloc

from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.enums import MQTTProtocolVersion

from agent.service.mqtt.framing import client_class
from agent.service.mqtt.framing.frames import FrameParser, pack_message
from agent.service.mqtt.plain_client import PlainClient
from tests.broker import PATIENCE, wait_for
from tests.running import TRUST, RunningAgent


def packet(first, body):
    size, header = len(body), bytearray([first])
    while size > 127:
        size, low = divmod(size, 128)
        header.append(low | 128)
    return bytes(header) + bytes([size]) + body


def publish(topic, payload, retain, properties=None):
    between = b"" if properties is None else packet(0, bytes(properties))[1:]
    return packet(0x30 | retain, len(topic).to_bytes(2) + topic + between + payload)


sizes = st.sampled_from([0, 1, 100, 124, 125, 126, 127, 128, 16_383, 16_384, 90_000])
messages = st.tuples(
    st.binary(min_size=1, max_size=9), sizes.map(lambda n: b"\x30" * n), st.booleans()
)
controls = st.sampled_from([b"\xd0\x00", packet(0x40, b"\0\1"), packet(0x32, b"\0\1a\0\1" * 40)])


@given(
    st.lists(messages | controls, max_size=8),
    st.lists(st.integers(1, 6) | sizes.filter(bool)),
    st.sampled_from([None, 0, 5, 127, 128, 20_000]),
)
def test_any_cutting_of_the_stream_gives_the_same_packets(items, cuts, properties):
    stream = b"".join(i if isinstance(i, bytes) else publish(*i, properties) for i in items)
    received, others = [], b""
    parser = FrameParser(received.append, properties is not None)
    parser.cut_payloads(above=20_000, to=300)
    for cut in [*cuts, len(stream)]:
        others += parser.sift(stream[:cut])
        stream = stream[cut:]
    assert others == b"".join(item for item in items if isinstance(item, bytes))
    sent = [item for item in items if isinstance(item, tuple)]
    assert received == [
        (topic, payload[:300], retain, len(payload))
        if len(payload) > 20_000
        else (topic, payload, retain, None)
        for topic, payload, retain in sent
    ]


def test_a_huge_message_is_passed_over_without_being_held():
    stream = publish(b"camera", bytes(20_000_000), False) + publish(b"next", b"1", False)
    received = []
    parser = FrameParser(received.append)
    parser.cut_payloads(above=1000, to=2)
    tracemalloc.start()
    for start in range(0, len(stream), 65_536):
        parser.sift(stream[start : start + 65_536])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert received == [(b"camera", bytes(2), False, 20_000_000), (b"next", b"1", False, None)]
    assert peak < 1_000_000


def test_an_impossible_length_is_left_for_paho_to_report():
    assert FrameParser(print).sift(b"\x30\xff\xff\xff\xff\x01") == b"\x30\xff\xff\xff\xff\x01"


@given(messages, st.booleans())
def test_a_message_is_packed_as_the_standard_says(message, is_mqtt5):
    assert pack_message(*message, is_mqtt5) == publish(*message, 0 if is_mqtt5 else None)


def exchange(kind, is_mqtt5, chunks, outgoing):
    """Play a broker to a client. Return what the client received, and what it wrote afterwards."""
    protocol = MQTTProtocolVersion.MQTTv5 if is_mqtt5 else MQTTProtocolVersion.MQTTv311
    client, received = kind("test", protocol), []
    with socket.create_server(("127.0.0.1", 0)) as server:
        client.connect(*server.getsockname())
        peer, _ = server.accept()
    with peer:
        peer.settimeout(PATIENCE)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connack = packet(0x20, bytes(2 + is_mqtt5))
        unsuback = packet(0xB0, b"\0\7" + bytes(2 * is_mqtt5))
        for chunk in [connack, *chunks, unsuback]:
            peer.sendall(chunk)
            received += client.receive()
        while 7 not in client.answers:
            assert client.wait_readable(PATIENCE)
            received += client.receive()
        client.publish_all(outgoing)
        client.disconnect()
        with peer.makefile("rb") as written:
            return received, written.read()


small_messages = st.tuples(
    st.text("ab/é€", min_size=1, max_size=50),
    st.binary(max_size=3) | st.integers(100, 200).map(bytes),
    st.booleans(),
)


@settings(max_examples=60)
@given(st.lists(small_messages, max_size=12), st.lists(st.integers(1, 200)), st.booleans())
def test_both_clients_receive_and_write_the_same(sent, cuts, is_mqtt5):
    encoded = [(topic.encode(), payload, retain) for topic, payload, retain in sent]
    ping_response = b"\xd0\x00"
    stream = ping_response.join(publish(*one, 0 if is_mqtt5 else None) for one in encoded)
    chunks = []
    for cut in [*cuts, len(stream)]:
        chunks.append(stream[:cut])
        stream = stream[cut:]
    assert client_class() is not PlainClient
    plain = exchange(PlainClient, is_mqtt5, chunks, sent)
    assert plain[0] == [(*one, None) for one in encoded]
    assert exchange(client_class(), is_mqtt5, chunks, sent) == plain


def test_a_huge_payload_is_refused_by_its_full_size(broker, listener, tmp_path):
    config = "[limits]\npayload_bytes = 1000\ninventory_bytes = 2000"
    with RunningAgent(broker.url, tmp_path, config=config) as agent:
        for topic in ("camera/snapshot", "devices/a/data", "zigbee2mqtt/bridge/devices", TRUST):
            listener.publish(topic, b"[]" + b" " * 199_998)
        wait_for(lambda: agent.logged("foreign_write"), "the last one to be noticed")
    why = "the payload has 200000 bytes; the limit is %d"
    assert [(one["topic"], one["why"]) for one in agent.logged("input_refused")] == [
        ("devices/a/data", why % 1000),
        ("zigbee2mqtt/bridge/devices", why % 2000),
    ]
