"""Logs with a time, a topic and a payload on each line, as `mosquitto_sub -F '%I %t %p'` prints."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.formats.parsing import is_encodable
from agent.recordings.choices import Choices
from agent.recordings.columns import plain_name
from agent.recordings.description import Description
from agent.recordings.header import DELIMITERS, Header, clean, split
from agent.recordings.message import Message
from agent.recordings.times import is_date, read_time_column
from agent.wording import counted

_SEPARATORS = (*DELIMITERS, " : ", " - ", " ")
_ROLES = {"topic": "topic", "payload": "payload", "message": "payload", "msg": "payload"}
_ROLES |= {"retain": "retain", "retained": "retain"}
_JSON = re.compile(r'"?\{\s*".*\}"?|"?\{\s*$')
_JSON_MARK = "{}"
_TOPIC = re.compile(r'(?![0-9]+/[0-9]+/)[^\s{}"/]*/[^{}"\t]*')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"', re.DOTALL)
# A topic may hold spaces. It ends before JSON, or else with its last word that has a slash.
_TOPIC_THEN_PAYLOAD = r'(?P<topic>[^{\["]+?(?= +[{\["])|\S+(?: [^/]*/\S*(?= ))*) *(?P<payload>.*)'
_MOST_WORDS_OF_A_TIME = 7  # Sat Mar 14 8:00:00 AM UTC 2026
_LONGEST_SAMPLE = 2000  # characters of a line that are enough to see its layout
_EMPTY_PAYLOAD = "(null)"  # as `mosquitto_sub -v` prints it


class Layout(NamedTuple):
    pattern: re.Pattern[str]
    """Matches a line, with groups named `topic`, `payload`, `time0` and so on."""
    header: Header | None


class _Entry(NamedTuple):
    line: int
    stamp: str
    topic: str
    payload: list[str]
    retain: bool


def find_layout(lines: Sequence[str], header: Header | None) -> Layout | None:
    """Find the columns of a log by their headings, or else by what most lines hold."""
    if header is not None:
        roles = [_ROLES.get(plain_name(name), "") for name in header.names]
        if roles.count("topic") == roles.count("payload") == 1 >= roles.count("retain"):
            for index in header.time:
                roles[index] = "time"
            return Layout(_pattern(header.delimiter, roles), header)
    # Blank lines and the inside of indented JSON say nothing about the layout.
    samples = [line for line in lines if line.strip() and not re.match(r'\s+"|\s*[}\]],?$', line)]
    samples = [_JSON.sub(_JSON_MARK, line, count=1)[:_LONGEST_SAMPLE] for line in samples]
    if header is not None and not any(_JSON_MARK in line for line in samples):
        return None  # a table whose devices have slashes in their names
    votes = Counter(
        (separator, tuple(held))
        for separator in _SEPARATORS
        for line in samples
        if (held := _roles(line, separator))
    )
    for (separator, winner), count in votes.most_common(1):
        if 2 * count >= len(samples) - (header.line if header else 0):
            return Layout(_pattern(separator, winner), header)
    return None


def why_unreadable(lines: Sequence[str]) -> str:
    """Say what a file that is neither a capture, a log nor a table seems to be."""
    first = next(line.strip() for line in lines if line.strip(" \t\r\n\x0b\x0c"))
    if re.match(r"\[\s*(?:[{\[]|$)", first):
        return (
            "this is a JSON array, but a capture has one message on each line; convert it with "
            "jq -c '.[]'"
        )
    if re.match(r"(?:\w{3} +[0-9]+ [0-9:]+ |[0-9:.]+ )?[^\s,;/]*/[^\s,;]*[ \t]", first):
        return (
            f"the lines, such as {first[:60]!r}, seem to hold MQTT topics but no dates; record "
            "them with mosquitto_sub -F '%I %t %p'"
        )
    return (
        f"found no capture, log or table in the lines from {first[:60]!r}; a table needs a header "
        "such as time,device,quantity,value, then rows with times"
    )


class Log:
    """A whole log in memory, since its dates settle each other and it may run newest first."""

    def __init__(
        self,
        layout: Layout,
        lines: Iterable[bytes],
        choices: Choices,
        on_bad: Callable[[int, str], None],
    ) -> None:
        self.progress = 0.0
        header = layout.header
        entries = list(_entries(layout, lines, on_bad))
        stamps: dict[str, int] = {}
        for entry in entries:
            stamps.setdefault(entry.stamp, entry.line)
        heading = " ".join(header.names[index] for index in header.time) if header else ""
        seconds, notes = read_time_column(stamps, heading, choices)
        times = dict(zip(stamps, seconds, strict=True))
        self._messages = []
        for line, stamp, topic, payload, retain in entries:
            if (time := times[stamp]) is None:
                on_bad(line, f"{stamp[:60]!r} is no time; write 2026-03-02 07:15:00")
            else:
                self._messages.append(Message(time, topic, _payload(payload), retain))
        self._messages.sort(key=lambda message: message.time)
        topics = {message.topic for message in self._messages}
        self.description = Description(
            "log",
            f"a log of {counted(len(self._messages), 'MQTT message')} on "
            f"{counted(len(topics), 'topic')}",
            (self._messages[0].time, self._messages[-1].time) if self._messages else None,
            notes=tuple(notes),
        )

    def __iter__(self) -> Iterator[Message]:
        for index, message in enumerate(self._messages):
            self.progress = index / len(self._messages)
            yield message
        self.progress = 1.0


def _roles(line: str, separator: str) -> list[str] | None:
    """What each cell of a line holds, if the line has a time and a topic."""
    if separator in DELIMITERS:
        cells = split(line, separator)
    else:
        cells = line.split(separator if separator.strip() else None)
    topic = next((index for index, cell in enumerate(cells) if _TOPIC.fullmatch(cell)), None)
    spans = [(0, end) for end in range(min(topic or 0, _MOST_WORDS_OF_A_TIME), 1, -1)]
    spans += [(index, index + 1) for index in range(len(cells))]
    time = next((span for span in spans if is_date(_stamp(cells[slice(*span)]))), None)
    if topic is None or time is None or time[0] <= topic < time[1]:
        return None
    roles = [""] * len(cells)
    roles[slice(*time)] = ["time"] * (time[1] - time[0])
    roles[topic] = "topic"
    if separator == " ":
        return [*roles[: topic + 1], "payload"] if time[0] < topic else None
    free = [index for index, cell in enumerate(cells) if cell and not roles[index]]
    if _JSON_MARK in cells:
        free = [cells.index(_JSON_MARK)]
    # Beside a bare payload only the numbers of QoS and length may stand, or this is a table.
    if not free or not all(cells[index].isdigit() and index < topic for index in free[:-1]):
        return None
    roles[free[-1]] = "payload"
    return roles


def _pattern(separator: str, roles: Sequence[str]) -> re.Pattern[str]:
    names = [f"time{index}" if role == "time" else role for index, role in enumerate(roles)]
    if separator == " ":
        words = [rf"(?P<{name}>\S+)" if name else r"\S+" for name in names[:-2]]
        return re.compile(r"\s*" + r"\s+".join([*words, _TOPIC_THEN_PAYLOAD]))
    gap = re.escape(separator)
    # Only the payload may hold the separator without quotes.
    cell = rf' *"(?:[^"]|"")*+" *|(?:(?!{gap}).)*+'
    cells = [
        f"(?P<{name}>{'.*' if name == 'payload' else cell})" if name else f"(?:{cell})"
        for name in names
    ]
    last = max(index for index, name in enumerate(names) if name)
    if last + 1 < len(names) and names[last] == "payload":
        # An editor may have trimmed the empty cells at a line's end.
        cells[last] = rf"(?P<payload> *\{{.*\}} *|{cell})"
        return re.compile(gap.join(cells[: last + 1]) + f"(?:{gap}.*)?")
    return re.compile(gap.join(cells))


def _entries(
    layout: Layout, lines: Iterable[bytes], on_bad: Callable[[int, str], None]
) -> Iterator[_Entry]:
    times = [name for name in layout.pattern.groupindex if name.startswith("time")]
    has_retain = "retain" in layout.pattern.groupindex
    topics: dict[str, str] = {}
    unclosed: list[str] | None = None
    for number, raw in enumerate(lines, 1):
        line = raw.decode(errors="surrogateescape").removeprefix("\ufeff")
        if (layout.header and number <= layout.header.line) or not line.strip(" \t,;|"):
            continue
        if unclosed is not None and line.startswith((" ", "\t", "}", "]")):
            unclosed.append(line)
            continue
        found = layout.pattern.fullmatch(line)
        topic = clean(_unquoted(found["topic"])) if found else ""
        if found is None or not topic:
            on_bad(number, f"{line[:60]!r} does not have a time, a topic and a payload")
        elif not is_encodable(topic):
            on_bad(number, "the topic is not UTF-8; name the file's code page with --encoding")
        else:
            payload = [found["payload"]]
            unclosed = payload if payload[0].rstrip().endswith(("{", "[", ",")) else None
            retain = has_retain and _unquoted(found["retain"]).lower() in ("1", "true", "yes")
            stamp = _stamp([_unquoted(found[name]) for name in times])
            yield _Entry(number, stamp, topics.setdefault(topic, topic), payload, retain)


def _stamp(cells: Sequence[str]) -> str:
    return clean(" ".join(cells)).strip("[]").removesuffix(":")


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    quoted = _QUOTED.fullmatch(cell)
    return quoted[1].replace('""', '"') if quoted else cell


def _payload(lines: list[str]) -> bytes:
    text = _unquoted("\n".join(lines))
    return b"" if text == _EMPTY_PAYLOAD else text.encode(errors="surrogateescape")
