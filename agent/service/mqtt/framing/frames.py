"""Picks QoS 0 messages out of an MQTT byte stream before paho sees it, and packs the agent's own.

Everything else (logins, acknowledgements, pings) is left to paho.
"""

from collections.abc import Callable

from agent.service.mqtt.plain_client import Incoming

QOS_0_PUBLISH = 0x30
RETAIN = 0x01
LONGEST_HEADER = 5
LARGEST_PACKET = 2**28
# The topic with its length, and the length of the properties.
LONGEST_LEAD = 2 + 65_535 + 4


class FrameParser:
    r"""Hands each message to `deliver`. In MQTT 5 they have `properties`, which are passed over.

    >>> FrameParser(print).sift(b"\x31\x05\x00\x01ahi" + b"\xd0\x00")
    (b'a', b'hi', True, None)
    b'\xd0\x00'
    """

    def __init__(self, deliver: Callable[[Incoming], None], properties: bool = False) -> None:
        self._deliver = deliver
        self._properties = properties
        self._largest = self._head = LARGEST_PACKET
        self._partial = bytearray()
        self._needed = 0
        self._to_skip = 0

    def cut_payloads(self, above: int, to: int) -> None:
        """Keep only the first bytes of a payload that is well above a size."""
        self._largest = above
        self._head = min(to, above + 1)

    def sift(self, data: bytes) -> bytes:
        """Take the next bytes of the stream, and return the whole packets that are for paho."""
        data = self._resume(data)
        for_paho = bytearray()
        start = 0
        size = len(data)
        while start + 1 < size:
            kind = data[start]
            length = data[start + 1]
            body = start + 2
            if length > 127:
                length, body = _long_length(data, start)
                if body - start > LONGEST_HEADER:
                    return bytes(for_paho + data[start:])  # paho reports the protocol error
                if body > size:
                    break
            end = body + length
            is_message = kind & ~RETAIN == QOS_0_PUBLISH and length >= 2
            is_cut = is_message and length > self._largest + LONGEST_LEAD
            needed = body + LONGEST_LEAD + self._head if is_cut else end
            if needed > size:
                self._needed = needed - start
                break
            if is_message:
                split = body + 2 + (data[body] << 8 | data[body + 1])
                topic = data[body + 2 : split]
                if self._properties and split < end:
                    split = sum(_long_length(data, split - 1)) if data[split] else split + 1
                retain = kind != QOS_0_PUBLISH
                if is_cut:
                    # Where the bulk was in the properties, the message is still over the limit.
                    full_size = max(end - split, self._largest + 1)
                    self._deliver((topic, data[split:needed][: self._head], retain, full_size))
                else:
                    self._deliver((topic, data[split:end], retain, None))
            else:
                for_paho += data[start:end]
            start = end
        if start > size:
            self._to_skip = start - size
        elif start < size:
            self._partial = bytearray(data[start:])
        return bytes(for_paho)

    def _resume(self, data: bytes) -> bytes:
        """Return the stream from the start of a packet, or nothing while more of it is needed."""
        if self._to_skip:
            skipped = min(self._to_skip, len(data))
            self._to_skip -= skipped
            data = data[skipped:]
        if self._partial:
            self._partial += data
            if len(self._partial) < self._needed:
                return b""
            data = bytes(self._partial)
            self._partial = bytearray()
        self._needed = 0
        return data


def pack_message(topic: bytes, payload: bytes, retain: bool, properties: bool = False) -> bytes:
    r"""Return a PUBLISH packet at QoS 0. With `properties`, it is MQTT 5's, and has none.

    >>> pack_message(b"a", b"hi", True)
    b'1\x05\x00\x01ahi'
    """
    header = bytearray([QOS_0_PUBLISH | retain])
    length = 2 + len(topic) + properties + len(payload)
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
