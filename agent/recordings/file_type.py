"""Tells from its first lines what kind of log or table a file is, or why it is neither."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import PurePath

from agent.formats import Inputs
from agent.recordings.choices import Choices
from agent.recordings.headings.parser import read_heading
from agent.recordings.headings.translation import is_known, quantity_of
from agent.recordings.headings.units import is_unit
from agent.recordings.logs import program_logs
from agent.recordings.logs.lines import Entry, Log, entries_of, find_layout
from agent.recordings.message import TableError
from agent.recordings.source import LineSource
from agent.recordings.tables.header import (
    DELIMITERS,
    HEADER_LINES,
    MAX_HEADING_LENGTH,
    Header,
    bare_columns,
    find_header,
    is_time_heading,
    split,
)
from agent.recordings.tables.reader import Table

MAX_SNIFFED_LENGTH = 100_000  # characters of a line; the csv module refuses longer cells
_CODE_PAGES = ("cp1252", "cp1250", "cp1251")  # Western, Central and Eastern Europe
_FILE_ENDINGS = re.compile(r"(?:\.(?:csv|tsv|txt|log|dat|gz|[0-9]+))+$", re.IGNORECASE)
_FILE_DATE = re.compile(r"[ _.-]*(?:19|20)[0-9]{2}(?:[ _.T-]?[0-9]{2}){1,5}[ _.-]*| ?\([0-9]+\)")


class NoTableError(TableError):
    """The first lines are those of no log and no table."""


def open_reader(
    head: list[bytes],
    rest: Iterator[bytes],
    source: LineSource,
    choices: Choices,
    inputs: Inputs,
    on_bad: Callable[[int, str], None],
) -> Log | Table:
    """Read a whole log or table, of which the lines in `head` have been taken."""
    head += islice(rest, max(HEADER_LINES - len(head), 0))
    texts = [line[:MAX_SNIFFED_LENGTH].decode(errors="replace") for line in head]
    lines = chain(head, rest)
    radio_topic = f"{next(iter(inputs.bases('rtl_433')), 'rtl_433')}/events"

    def log(kind: str, entries: Iterable[Entry], heading: str = "") -> Log:
        source.check_size(choices.max_size)
        return Log(kind, entries, heading, choices, on_bad)

    if program_logs.is_from_zigbee2mqtt(texts):
        published = program_logs.zigbee2mqtt_entries(lines, on_bad)
        return log("Zigbee2MQTT's log", program_logs.below_known_base(published, inputs))
    header = find_header(texts)
    if layout := find_layout(texts, header):
        heading = " ".join(header.names[index] for index in header.time) if header else ""
        return log("a log", entries_of(layout, lines, on_bad), heading)
    if program_logs.is_from_rtl_433(texts):
        return log("rtl_433's log", program_logs.rtl_433_entries(lines, radio_topic, on_bad))
    title = _title(source.path)
    if header is not None and quantity_of(*read_heading(title)[:2]) is None:
        title = ""
    header = header or bare_columns(texts) or _spaced_header(texts)
    if header is None or "".join(texts).lstrip().startswith('{"'):
        raise NoTableError(*_why_unreadable(texts))
    encoding = _code_page(head[: header.line])
    if encoding != "utf-8":
        texts = [line[:MAX_SNIFFED_LENGTH].decode(encoding, errors="replace") for line in head]
        header = find_header(texts, [header.delimiter]) or header
    rows = _decoded(lines, header, encoding)
    if program_logs.is_rtl_433_header(header):
        return log("rtl_433's log", program_logs.rtl_433_rows(header, rows, radio_topic, on_bad))
    source.check_size(choices.max_size)
    table = Table(header, rows, title, choices, inputs, on_bad)
    if encoding != "utf-8":
        note = (
            f"the text is taken as {encoding}, going by the header; say otherwise with --encoding"
        )
        table.description = table.description.with_note(note)
    return table


def _spaced_header(lines: Sequence[str]) -> Header | None:
    """Any sentence has spaces, so a header that is split by them must name its time."""
    header = find_header(lines, [" "])
    return header if header and is_time_heading(header.names[header.time[0]]) else None


def _title(path: PurePath | None) -> str:
    """A file's name without its endings and its date, so that daily files name one sensor."""
    name = _FILE_ENDINGS.sub("", path.name if path else "")
    return _FILE_DATE.sub(" ", name).strip(" _-").encode(errors="replace").decode()


def _code_page(header: Sequence[bytes]) -> str:
    """The code page in which a header that is not UTF-8 spells the most known words and units."""
    text = b"\n".join(header)
    if text.decode(errors="replace").encode() == text:
        return "utf-8"

    def known(encoding: str) -> int:
        words = re.findall(r"[\w°%/]+", text.decode(encoding, errors="replace"))
        return sum(is_unit(word) or is_known(word) for word in words if not word.isascii())

    best = max(_CODE_PAGES, key=known)
    return best if known(best) else "utf-8"


def _decoded(lines: Iterable[bytes], header: Header, encoding: str) -> Iterator[str]:
    """The lines below the header."""
    for number, line in enumerate(lines, 1):
        try:
            text = line.decode(encoding)
        except UnicodeDecodeError as error:
            around = line[max(error.start - 20, 0) : error.end + 20]
            raise TableError(
                number,
                f"{repr(around)[1:]} is not {encoding.upper()}; name the file's code page, as in "
                "--encoding cp1252, or save it as UTF-8",
            ) from None
        if number > header.line:
            yield text.removeprefix("\ufeff")  # files that were joined keep their marks


def _why_unreadable(lines: Sequence[str]) -> tuple[int, str]:
    """The line and the cause."""
    filled = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    number, first = filled[0] if filled else (1, "")
    if re.match(r"\[\s*(?:[{\[]|$)", first):
        return number, (
            "this is a JSON array, but a capture has one message on each line; convert it with "
            "jq -c '.[]'"
        )
    if any(re.match(r"time +: ", line) for _, line in filled):
        return number, "this is rtl_433's output for the screen; record it with -F json or -F csv"
    for place, (line, text) in enumerate(filled):
        names = max((split(text, delimiter) for delimiter in DELIMITERS), key=len)
        if len(names) < 2 or not any(map(is_time_heading, names)) or "{" in text:
            continue
        if max(map(len, names)) > MAX_HEADING_LENGTH:
            return line, f"a heading is longer than {MAX_HEADING_LENGTH} characters"
        if place + 1 == len(filled):
            return line, "the table has a header but no rows"
        line, row = filled[place + 1]
        return line, f"the row {row[:60]!r} has no date and time; write 2026-03-02 07:15:00"
    if re.match(r"(?:\w{3} +[0-9]+ [0-9:]+ |[0-9:.]+ )?[^\s,;/]*/[^\s,;]*[ \t]", first):
        return number, (
            f"the lines, such as {first[:60]!r}, seem to hold MQTT topics but no dates; record "
            "them with mosquitto_sub -F '%I %t %p'"
        )
    return number, (
        f"found no capture, log or table in the lines from {first[:60]!r}; a table needs a header "
        "such as time,device,quantity,value, then rows with times"
    )
