"""Logs with a time, a topic and a payload on each line, as `mosquitto_sub -F '%I %t %p'` prints."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agent.formats.parsing import is_encodable
from agent.recordings.choices import Choices
from agent.recordings.description import Description
from agent.recordings.headings.parser import plain_name
from agent.recordings.message import Message
from agent.recordings.parsing.times import TimeColumn, is_date
from agent.recordings.tables.header import DELIMITERS, Header, clean, split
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
_MAX_WORDS_OF_A_TIME = 7  # Sat Mar 14 8:00:00 AM UTC 2026
_LONGEST_SAMPLE = 2000  # characters of a line that are enough to see its layout
_EMPTY_PAYLOAD = "(null)"  # as `mosquitto_sub -v` prints it


class Layout(NamedTuple):
    pattern: re.Pattern[str]
    """Matches a line, with groups named `topic`, `payload`, `time0` and so on."""
    header: Header | None


class Entry(NamedTuple):
    line: int
    stamp: str
    topic: str
    payload: bytes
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


class Log:
    """A whole log in memory, since its dates settle each other and it may run newest first."""

    def __init__(
        self,
        kind: str,
        entries: Iterable[Entry],
        heading: str,
        choices: Choices,
        on_bad: Callable[[int, str], None],
    ) -> None:
        self.progress = 0.0
        times, lines = TimeColumn(heading, choices, on_bad), array("I")
        numbers: dict[tuple[str, bool], int] = {}
        self._subjects, self._payloads, self._ends = array("I"), bytearray(), array("Q", [0])
        for line, stamp, topic, payload, retain in entries:
            if times.add(stamp, line):
                lines.append(line)
                self._subjects.append(numbers.setdefault((topic, retain), len(numbers)))
                self._payloads += payload
                self._ends.append(len(self._payloads))
        self._topics = list(numbers)
        self._times = times.finish(np.frombuffer(lines, dtype=np.uintc))
        count = int(np.count_nonzero(~np.isnan(self._times)))
        self._order = np.argsort(self._times, kind="stable")[:count]  # NaN comes last
        self.description = Description(
            "log",
            f"{kind} of {counted(count, 'MQTT message')} on "
            f"{counted(len({topic for topic, _ in numbers}), 'topic')}",
            (self._times.item(self._order[0]), self._times.item(self._order[-1]))
            if count
            else None,
            notes=tuple(times.notes),
        )

    def __iter__(self) -> Iterator[Message]:
        for place, index in enumerate(self._order):
            self.progress = place / len(self._order)
            topic, retain = self._topics[self._subjects[index]]
            payload = bytes(self._payloads[self._ends[index] : self._ends[index + 1]])
            yield Message(self._times.item(index), topic, payload, retain)
        self.progress = 1.0


def _roles(line: str, separator: str) -> list[str] | None:
    """What each cell of a line holds, if the line has a time and a topic."""
    if separator in DELIMITERS:
        cells = split(line, separator)
    else:
        cells = line.split(separator if separator.strip() else None)
    topic = next((index for index, cell in enumerate(cells) if _TOPIC.fullmatch(cell)), None)
    spans = [(0, end) for end in range(min(topic or 0, _MAX_WORDS_OF_A_TIME), 1, -1)]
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


def entries_of(
    layout: Layout, lines: Iterable[bytes], on_bad: Callable[[int, str], None]
) -> Iterator[Entry]:
    times = [name for name in layout.pattern.groupindex if name.startswith("time")]
    has_retain = "retain" in layout.pattern.groupindex
    # An entry waits for the next line, which may go on with its payload.
    waiting: Entry | None = None
    payload: list[str] = []
    is_unclosed = False
    for number, raw in enumerate(lines, 1):
        line = raw.decode(errors="surrogateescape").removeprefix("\ufeff")
        if (layout.header and number <= layout.header.line) or not line.strip(" \t,;|"):
            continue
        if is_unclosed and line.startswith((" ", "\t", "}", "]")):
            payload.append(line)
            continue
        found = layout.pattern.fullmatch(line)
        topic = clean(_unquoted(found["topic"])) if found else ""
        if found is None or not topic:
            on_bad(number, f"{line[:60]!r} does not have a time, a topic and a payload")
        elif not is_encodable(topic):
            on_bad(number, "the topic is not UTF-8; name the file's code page with --encoding")
        else:
            if waiting:
                yield waiting._replace(payload=_payload(payload))
            payload = [found["payload"]]
            is_unclosed = payload[0].rstrip().endswith(("{", "[", ","))
            retain = has_retain and _unquoted(found["retain"]).lower() in ("1", "true", "yes")
            stamp = _stamp([_unquoted(found[name]) for name in times])
            waiting = Entry(number, stamp, topic, b"", retain)
    if waiting:
        yield waiting._replace(payload=_payload(payload))


def _stamp(cells: Sequence[str]) -> str:
    return clean(" ".join(cells)).strip("[]").removesuffix(":")


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    quoted = _QUOTED.fullmatch(cell)
    return quoted[1].replace('""', '"') if quoted else cell


def _payload(lines: list[str]) -> bytes:
    text = _unquoted("\n".join(lines))
    return b"" if text == _EMPTY_PAYLOAD else text.encode(errors="surrogateescape")
