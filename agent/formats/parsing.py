"""From bytes to JSON values, numbers and words."""

import math
import re
from itertools import accumulate
from typing import Any

import msgspec

_decode = msgspec.json.Decoder().decode

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# An unclosed string runs to the end, which keeps every scan linear.
_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_STRINGS = re.compile(_STRING, re.DOTALL)
_NOT_FINITE = re.compile(
    rb"(%b)|(?<![\w.+-])[+-]?(?:nan|inf(?:inity)?|[0-9.]++e\+?[3-9][0-9]{2,}+)\b" % _STRING,
    re.DOTALL | re.IGNORECASE,
)
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_STEP = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
NO_VALUE = frozenset(
    {"nan", "-nan", "inf", "-inf", "+inf", "infinity", "-infinity"}
    | {"none", "null", "unknown", "unavailable"}
)
SWITCH_WORDS = {"on": True, "true": True, "off": False, "false": False}


class UnreadableError(Exception):
    """A sender's mistake. The router turns it into a `Refusal`."""

    def __init__(self, kind: str, detail: str, *, over_limit: bool = False) -> None:
        super().__init__(detail)
        self.kind = kind
        self.detail = detail
        self.over_limit = over_limit


def excerpt(value: object) -> str:
    """Quote a sender's text so that it is short and harmless in a terminal."""
    text = value if isinstance(value, str) else type(value).__name__
    return repr(text[:60]) + ("…" if len(text) > 60 else "")


def is_encodable(text: str) -> bool:
    return text.isascii() or _SURROGATE.search(text) is None


def read_text(payload: bytes) -> str:
    """Decode a payload without the padding that serial bridges and C strings add."""
    try:
        text = payload.decode().strip(" \t\r\n\0\ufeff")
    except UnicodeDecodeError as error:
        raise UnreadableError("not_utf8", f"byte {error.start} is not UTF-8") from None
    if not text:
        raise UnreadableError("empty", "the payload is empty")
    return text


def opens_json(payload: bytes) -> bool:
    """Say whether a payload starts like a JSON object or array."""
    return payload.removeprefix(BYTE_ORDER_MARK).lstrip()[:1] in (b"{", b"[")


def read_json(payload: bytes, max_depth: int) -> Any:
    """Parse JSON, reading `nan` and its relatives as null so that the other values survive."""
    if payload.count(b"{") + payload.count(b"[") > max_depth and _depth(payload) > max_depth:
        raise UnreadableError(
            "too_deep", f"JSON is nested deeper than {max_depth} levels", over_limit=True
        )
    try:
        return _decode(payload)
    except (msgspec.MsgspecError, ValueError):
        trimmed = read_text(payload).encode()
    try:
        return _decode(_NOT_FINITE.sub(lambda found: found[1] or b"null", trimmed))
    except (msgspec.MsgspecError, ValueError) as error:
        raise UnreadableError("malformed", str(error)[:200]) from None


def check_items(payload: bytes, most: int) -> None:
    """Refuse JSON that would take long to walk or much memory to hold, without parsing it."""
    if len(payload) > most and sum(map(payload.count, (b",", b"{", b"["))) > most:
        raise UnreadableError(
            "too_many_fields", f"the payload has more than {most} items", over_limit=True
        )


def read_bare(payload: bytes) -> float | bool | str | None:
    """Read a bare value, quoted or not; see `interpret`."""
    text = read_text(payload)
    if len(text) > 1 and text[0] == text[-1] == '"':
        text = text[1:-1].strip()
    return interpret(text)


def interpret(text: str) -> float | bool | str | None:
    """Return a finite number, a boolean, None for a failed read, or else the text.

    >>> [interpret(text) for text in ("-1.5e1", "ON", "nan", "1_0")]
    [-15.0, True, None, '1_0']
    """
    if _NUMBER.fullmatch(text):
        number = float(text)
        return number if math.isfinite(number) else None
    word = text.lower()
    return None if word in NO_VALUE else SWITCH_WORDS.get(word, text)


def state_word(value: object) -> str:
    """A state as text that compares equal however it was typed.

    >>> [state_word(value) for value in (True, "ON", "1.0", 22, "Open", None)]
    ['1', '1', '1', '22', 'open', '']
    """
    if isinstance(value, str):
        value = interpret(value.strip())
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        value = int(value)
    return str(value).lower() if isinstance(value, str | int | float) else ""


def _depth(payload: bytes) -> int:
    brackets = _STRINGS.sub(b"", payload).translate(None, _NOT_BRACKETS)
    return max(accumulate(map(_DEPTH_STEP.__getitem__, brackets)), default=0)
