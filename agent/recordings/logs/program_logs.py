"""The logs that Zigbee2MQTT and rtl_433 write themselves, as the messages that they would send.

Most lines of such a log are about something else, and are passed over in silence.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import msgspec

from agent.formats import Inputs
from agent.formats.parsing import UnreadableError, is_encodable, read_json
from agent.recordings.logs.lines import Entry
from agent.recordings.message import TableError
from agent.recordings.parsing.numbers import readings_of
from agent.recordings.tables.header import Header, split

OnBad = Callable[[int, str], None]

MAX_JSON_DEPTH = 16
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_PUBLISHED = re.compile(r"MQTT publish[:,] topic:? '(.+?)', payload:? '(.*?)('?)\s*$", re.DOTALL)
_LEVEL = "(?:info|debug|warn|warning|error)"
_ZIGBEE2MQTT_LINE = re.compile(
    rf"[^{{]*?(?:MQTT publish[:,] topic|\b{_LEVEL}:\s+(?:z2m|zhc?)\b|\bzigbee2mqtt:{_LEVEL}\b"
    r"|Starting zigbee2mqtt version)",
    re.IGNORECASE,
)
# Each release has placed and spelled it differently, and Docker or the journal may add their own.
_STAMP = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4},?[ T][0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?"
    r"(?:\s[AP]M|Z|[+-][0-9]{2}:?[0-9]{2})?"
)
_BRIDGE_TOPIC = re.compile(r"(.+?/)bridge/(?:state|info|devices|groups|health|event|config|log)")
_RADIO_COLUMNS = ("msg", "codes", "mic", "battery_ok")
_RADIO_IDENTITY = ("time", "type", "model", "subtype", "channel", "id")


def is_from_zigbee2mqtt(lines: Sequence[str]) -> bool:
    return any(_ZIGBEE2MQTT_LINE.match(_plain(line)) for line in lines)


def zigbee2mqtt_entries(lines: Iterable[bytes], on_bad: OnBad) -> Iterator[Entry]:
    for number, raw in enumerate(lines, 1):
        if b"MQTT" not in raw:
            continue
        line = _plain(raw.decode(errors="surrogateescape"))
        if (published := _PUBLISHED.search(line)) is None:
            if "MQTT publish:" in line:
                on_bad(number, "the line has no topic and payload")
            continue
        topic, payload, closing_quote = published.groups()
        stamp = _STAMP.search(line, endpos=published.start())
        if stamp is None:
            on_bad(number, "the line has no date; set Zigbee2MQTT's timestamp_format to have one")
        elif not closing_quote:
            on_bad(number, "the line ends within its payload")
        elif not is_encodable(topic):
            on_bad(number, "the topic is not UTF-8; name the file's code page with --encoding")
        else:
            yield Entry(number, stamp[0], topic, payload.encode(errors="surrogateescape"), False)


def below_known_base(entries: Iterable[Entry], inputs: Inputs) -> Iterator[Entry]:
    """Move a Zigbee2MQTT's messages from a base topic of its own to one that the agent reads.

    The bridge's own topics show that base. Until one comes, it is taken to be the first level.
    """
    bases = inputs.bases("zigbee2mqtt")
    known = tuple(f"{base}/" for base in (*bases, inputs.discovery_prefix))
    own_base = ""
    for entry in entries:
        if entry.topic.startswith(known):
            yield entry
            continue
        if bridge := _BRIDGE_TOPIC.match(entry.topic):
            own_base = bridge[1]
        is_below = own_base and entry.topic.startswith(own_base)
        rest = entry.topic.removeprefix(own_base) if is_below else entry.topic.partition("/")[2]
        yield entry._replace(topic=f"{bases[0]}/{rest}")


def is_from_rtl_433(lines: Sequence[str]) -> bool:
    """Say whether these are the lines of `rtl_433 -F json`, perhaps among its other output."""
    return any({"time", "model"} <= _event(line).keys() for line in lines)


def rtl_433_entries(lines: Iterable[bytes], topic: str, on_bad: OnBad) -> Iterator[Entry]:
    for number, raw in enumerate(lines, 1):
        line = raw.decode(errors="replace")
        event = _event(line)
        if "model" in event:
            yield _reception(number, event, topic)
        elif "{" in line and not event:
            on_bad(number, f"{line[:60]!r} is no reception of rtl_433")


def is_rtl_433_header(header: Header) -> bool:
    """Say whether a table is that of `rtl_433 -F csv`, with a column for every decoder's keys."""
    names = set(header.names)
    return {"time", "model", "id"} <= names and not names.isdisjoint(_RADIO_COLUMNS)


def rtl_433_rows(
    header: Header, lines: Iterable[str], topic: str, on_bad: OnBad
) -> Iterator[Entry]:
    names = header.names
    for number, line in enumerate(lines, header.line + 1):
        row = split(line, header.delimiter)
        if "time" in row and "model" in row:
            names = row  # each start writes the header again, perhaps with other columns
        elif any(row[len(names) :]):
            on_bad(number, f"the row has {len(row)} cells and the header {len(names)}")
        else:
            event = {key: _typed(key, cell) for key, cell in zip(names, row, strict=False) if cell}
            if "model" in event:
                yield _reception(number, event, topic)


def _plain(line: str) -> str:
    """A line without what a terminal or a web page adds. One in JSON is put in the usual order."""
    line = _COLOURS.sub("", line).replace("\u00a0", " ")
    entry = _event(line) if line.lstrip().startswith("{") else {}
    if "level" in entry and "message" in entry:
        return f"{entry.get('timestamp', '')} {entry['level']}: {entry['message']}"
    return line


def _event(line: str) -> dict[str, Any]:
    """The JSON object that ends a line. After a topic it would be a message, and no event."""
    before, brace, rest = line.partition("{")
    if not brace or re.search(r"[^\W\d]/|/[^\W\d]", before):
        return {}
    try:
        event: dict[str, Any] = read_json(f"{{{rest}".encode(errors="replace"), MAX_JSON_DEPTH)
    except UnreadableError:
        return {}
    return event


def _reception(line: int, event: dict[str, Any], topic: str) -> Entry:
    stamp = str(event.get("time", ""))
    if stamp.startswith("@"):
        problem = f"the time {stamp[:60]!r} is a place in a sample file; add -M time:iso"
        raise TableError(line, problem)
    for key in ("id", "channel"):
        # A spreadsheet or pandas may have made 17.0 of it, which names no sensor.
        if whole := re.fullmatch(r"([0-9]+)[.,]0+", str(event.get(key))):
            event[key] = int(whole[1])
    return Entry(line, stamp, topic, msgspec.json.encode(event), False)


def _typed(key: str, cell: str) -> str | float:
    numbers = {} if key in _RADIO_IDENTITY else readings_of(cell)
    # rtl_433 groups no thousands, so of two readings the smaller is right.
    return min(numbers.values(), key=abs) if numbers else cell
