import tracemalloc

from hypothesis import given
from hypothesis import strategies as st

from agent.service.mqtt.framing.frames import FrameParser, pack_message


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
    parser, others = FrameParser(20_000, properties is not None), b""
    for cut in [*cuts, len(stream)]:
        others += parser.sift(stream[:cut])
        stream = stream[cut:]
    assert others == b"".join(item for item in items if isinstance(item, bytes))
    sent = [item for item in items if isinstance(item, tuple)]
    assert parser.frames == [(t, None if len(p) > 20_000 else p, r) for t, p, r in sent]
    assert list(parser.skipped) == [len(p) for _, p, _ in sent if len(p) > 20_000]


def test_a_huge_message_is_passed_over_without_being_held():
    stream = publish(b"camera", bytes(20_000_000), False) + publish(b"next", b"1", False)
    parser = FrameParser(largest=1000)
    tracemalloc.start()
    for start in range(0, len(stream), 65_536):
        parser.sift(stream[start : start + 65_536])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert parser.frames == [(b"camera", None, False), (b"next", b"1", False)]
    assert peak < 1_000_000


def test_an_impossible_length_is_left_for_paho_to_report():
    assert FrameParser(1000).sift(b"\x30\xff\xff\xff\xff\x01") == b"\x30\xff\xff\xff\xff\x01"


@given(messages, st.booleans())
def test_a_message_is_packed_as_the_standard_says(message, is_mqtt5):
    assert pack_message(*message, is_mqtt5) == publish(*message, 0 if is_mqtt5 else None)
