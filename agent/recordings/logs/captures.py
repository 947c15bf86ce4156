"""JSON Lines captures, as `mosquitto_sub -F %j` and `-F %J` write them."""

import base64
import json
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import msgspec

from agent.recordings.message import LAST_SECOND, Message

_NOT_RETAINED = (False, None, "", "0", "false")
_PAYLOAD_START = re.compile(rb'"payload"\s*:')


class _UsualLine(msgspec.Struct, gc=False):
    tst: float | str
    topic: str
    payload: str
    retain: int | bool = 0
    payload_base64: None = None


class _AnyLine(msgspec.Struct, gc=False):
    tst: float | str
    topic: str
    payload: msgspec.Raw
    retain: bool | float | str | None = False
    payload_base64: bytes | None = None


_decode_usual = msgspec.json.Decoder(_UsualLine).decode
_decode_any = msgspec.json.Decoder(_AnyLine).decode
_UNREADABLE = (msgspec.MsgspecError, ValueError, RecursionError)
_new_tuple: Callable[..., Any] = tuple.__new__


def capture_line(time: float, topic: str, payload: bytes, retain: bool, qos: int) -> str:
    """One line of a capture, without its line end. Bytes that are not UTF-8 go in base 64."""
    line: dict[str, object] = {
        "tst": datetime.fromtimestamp(time, UTC).isoformat(timespec="microseconds"),
        "topic": topic,
        "qos": qos,
        "retain": int(retain),
        "payloadlen": len(payload),
    }
    try:
        line["payload"] = payload.decode() or None
    except UnicodeDecodeError:
        line["payload"] = payload.decode(errors="replace")
        line["payload_base64"] = base64.b64encode(payload).decode()
    # ASCII only, so that no payload can steer a terminal or break a line.
    return json.dumps(line, separators=(",", ":")).replace("\x7f", "\\u007f")


def read_capture(lines: Iterable[bytes], on_bad: Callable[[int, str], None]) -> Iterator[Message]:
    """Yield the message of each line; `on_bad` gets the number and the fault of any other."""
    usual = True
    for number, line in enumerate(lines, 1):
        if usual:
            try:
                entry = _decode_usual(line)
                time = entry.tst
                if isinstance(time, str) or not 0 <= time <= LAST_SECOND:
                    time = _seconds(time)
            except _UNREADABLE:
                pass
            else:
                # Twice as fast as calling the class.
                yield _new_tuple(
                    Message, (time, entry.topic, entry.payload.encode(), entry.retain != 0)
                )
                continue
        if not line.strip():
            continue
        try:
            message, usual = _read_line(line)
        except _UNREADABLE as error:
            on_bad(number, _explain(line, error))
        else:
            yield message


def _read_line(line: bytes) -> tuple[Message, bool]:
    """Read any line, and say whether its payload is text, as the next one's then will be."""
    line = line.strip().removeprefix(b"\xef\xbb\xbf")
    try:
        entry = _decode_any(line)
        raw = bytes(entry.payload)
    except _UNREADABLE:
        # Mosquitto copies the payload, which comes last, into the line without checking it.
        start = _PAYLOAD_START.search(line)
        if start is None or not line.endswith(b"}") or b'"payloadlen"' not in line[: start.end()]:
            raise
        entry = _decode_any(line[: start.end()] + b"null}")
        raw = line[start.end() : -1].strip()
    is_text = raw.startswith(b'"')
    if entry.payload_base64 is not None:
        payload = entry.payload_base64
    elif is_text:
        text = json.loads(raw.decode(errors="surrogateescape"), strict=False)
        payload = text.encode(errors="surrogateescape")
    else:
        payload = b"" if raw == b"null" else raw
    return Message(
        _seconds(entry.tst), entry.topic, payload, entry.retain not in _NOT_RETAINED
    ), is_text


def _seconds(stamp: float | str) -> float:
    if isinstance(stamp, str):
        try:
            # Mosquitto 2.0.11 writes local time, then a stray Z, then the true offset.
            moment = datetime.fromisoformat(stamp.replace("Z+", "+").replace("Z-", "-"))
            seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            seconds = float(stamp) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", stamp) else -1.0
    else:
        seconds = stamp
    if not 0 <= seconds <= LAST_SECOND:
        raise ValueError(f"tst is {stamp!r:.60}, which is neither ISO 8601 nor epoch seconds")
    return seconds


def _explain(line: bytes, error: Exception) -> str:
    cause = "JSON is nested too deeply" if isinstance(error, RecursionError) else str(error)
    if "utf-8" in cause.lower():
        cause = "the text is not UTF-8 (name its code page with --encoding)"
    return f"{cause[:200]} in {line.strip()[:60].decode(errors='replace')!r}"
