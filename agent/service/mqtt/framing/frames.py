"""Picks QoS 0 messages out of an MQTT byte stream before paho sees it, and packs the agent's own.

paho spends five times longer on such a message than the engine does, and would hold one of up
to 256 MB in memory. Everything else (logins, acknowledgements, pings) is left to paho.
"""

from collections import deque

QOS_0_PUBLISH, RETAIN = 0x30, 0x01
LONGEST_HEADER = 5
# The topic with its length, and the length of the properties.
LONGEST_LEAD = 2 + 65_535 + 4

# (topic, payload, retain). The payload is None where it was too large to keep.
Frame = tuple[bytes, bytes | None, bool]


class FrameParser:
    r"""Collects `frames`, and the sizes of the payloads that it `skipped`, for the caller to take.

    In MQTT 5, messages have `properties`, which are passed over.

    >>> parser = FrameParser(largest=1000)
    >>> parser.sift(b"\x31\x05\x00\x01ahi" + b"\xd0\x00"), parser.frames
    (b'\xd0\x00', [(b'a', b'hi', True)])
    """

    def __init__(self, largest: int, properties: bool = False) -> None:
        self.frames: list[Frame] = []
        self.skipped: deque[int] = deque()
        self._properties = properties
        self._largest = largest
        self._partial = bytearray()
        self._needed = 0
        self._to_skip = 0

    def sift(self, data: bytes) -> bytes:
        """Take the next bytes of the stream, and return the whole packets that are for paho."""
        if self._to_skip:
            skipped = min(self._to_skip, len(data))
            self._to_skip, data = self._to_skip - skipped, data[skipped:]
        if self._partial:
            self._partial += data
            if len(self._partial) < self._needed:
                return b""
            data, self._partial = bytes(self._partial), bytearray()
        others, keep, properties = bytearray(), self.frames.append, self._properties
        start, size, self._needed = 0, len(data), 0
        while start + 1 < size:
            kind, length, body = data[start], data[start + 1], start + 2
            if length > 127:
                length, body = _long_length(data, start)
                if body - start > LONGEST_HEADER:
                    return bytes(others + data[start:])  # paho reports the protocol error
                if body > size:
                    break
            end = body + length
            is_message = kind & ~RETAIN == QOS_0_PUBLISH and length >= 2
            too_large = is_message and length > self._largest + LONGEST_LEAD
            needed = body + LONGEST_LEAD if too_large else end
            if needed > size:
                self._needed = needed - start
                break
            if is_message:
                split = body + 2 + (data[body] << 8 | data[body + 1])
                topic = data[body + 2 : split]
                if properties and split < end:
                    split = sum(_long_length(data, split - 1)) if data[split] else split + 1
                if too_large:
                    # Where the bulk was in the properties, the message is still over the limit.
                    self.skipped.append(max(end - split, self._largest + 1))
                keep((topic, None if too_large else data[split:end], kind != QOS_0_PUBLISH))
            else:
                others += data[start:end]
            start = end
        if start > size:
            self._to_skip = start - size
        elif start < size:
            self._partial = bytearray(data[start:])
        return bytes(others)


def pack_message(topic: bytes, payload: bytes, retain: bool, properties: bool = False) -> bytes:
    r"""Return a PUBLISH packet at QoS 0. With `properties`, it is MQTT 5's, and has none.

    >>> pack_message(b"a", b"hi", True)
    b'1\x05\x00\x01ahi'
    """
    header, length = bytearray([QOS_0_PUBLISH | retain]), 2 + len(topic) + properties + len(payload)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    header.append(length)
    return b"".join((header, len(topic).to_bytes(2), topic, b"\0" * properties, payload))


def _long_length(data: bytes, start: int) -> tuple[int, int]:
    """Read the length that follows `start`, and say where it ends: past `data` if it is cut."""
    length = 0
    for index, byte in enumerate(data[start + 1 : start + LONGEST_HEADER]):
        length |= (byte & 127) << 7 * index
        if byte < 128:
            return length, start + index + 2
    return length, min(len(data), start + LONGEST_HEADER) + 1
