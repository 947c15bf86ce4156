"""The cells of a table in memory, each distinct text stored once."""

import csv
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from agent.recordings.header import Header, clean, dialect, is_header, time_of
from agent.recordings.message import TableError
from agent.recordings.times import is_date

EMPTY = 0
"""The code of an empty cell."""

_LONGEST_RECORD = 20  # lines; beyond that, a quote was left open


class _Codes(dict[str, int]):
    """Numbers texts in order of appearance, cleaning each spelling only once."""

    def __init__(self) -> None:
        super().__init__({"": EMPTY})
        self.texts = [""]

    def __missing__(self, cell: str) -> int:
        text = clean(cell)
        if text == cell:
            self.texts.append(cell)
        code = self[cell] = len(self.texts) - 1 if text == cell else self[text]
        return code


class Grid:
    """`cells[row, column]` is an index into `texts`, and `lines[row]` the row's line number.

    A header that recurs with other columns, as in InfluxDB's export or in files that were joined,
    opens a section. Its columns are matched by name.
    """

    def __init__(
        self, header: Header, lines: Iterable[str], on_bad: Callable[[int, str], None]
    ) -> None:
        self._header, self._on_bad = header, on_bad
        self._columns = {key: index for index, key in enumerate(_numbered(header.names))}
        self.cut_short: dict[int, list[int]] = {}
        """For each line that ends early, the columns that it lacks."""
        codes, numbers = _Codes(), array("I")
        sections = list(self._sections(_records(lines, header), codes.__getitem__, numbers))
        self.names = [name for name, _ in self._columns]
        self.texts = codes.texts
        cells = np.zeros((len(numbers), len(self.names)), dtype=np.uintc)
        start = 0
        for columns, coded in sections:
            block = np.frombuffer(coded, dtype=np.uintc).reshape(-1, len(columns))
            cells[start : start + len(block), columns] = block
            start += len(block)
        self.cells, self.lines = cells, np.frombuffer(numbers, dtype=np.uintc)
        self.keep(np.count_nonzero(cells, axis=1) > 0)

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.cells, self.lines = self.cells[rows], self.lines[rows]

    def distinct(self, column: int) -> list[str]:
        """The texts of a column, without the empty one."""
        codes = np.unique(self.cells[:, column]).tolist()
        return [self.texts[code] for code in codes if code != EMPTY]

    def combinations(self, columns: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
        """Number the distinct combinations of cells: the first row of each, and each row's."""
        key = np.zeros(len(self.cells), dtype=np.int64)
        firsts = np.arange(min(len(key), 1))
        for column in columns:
            key = key * len(self.texts) + self.cells[:, column]
            _, firsts, key = np.unique(key, return_index=True, return_inverse=True)
        return firsts, key

    def _sections(
        self,
        records: Iterator[tuple[int, list[str]]],
        code_of: Callable[[str], int],
        numbers: "array[int]",
    ) -> Iterator[tuple[list[int], "array[int]"]]:
        header = self._header
        columns, coded, time = list(range(len(header.names))), array("I"), list(header.time)
        width, marker = len(columns), header.names[time[0]] or max(header.names)
        for line, row in records:
            if len(row) != width or marker in row or row[0].startswith("#"):
                row = [clean(cell) for cell in row]
                if marker in row and is_header(row):
                    yield columns, coded
                    known = self._columns
                    columns = [known.setdefault(key, len(known)) for key in _numbered(row)]
                    time = [columns.index(index) for index in header.time if index in columns]
                    coded, width = array("I"), len(columns)
                    continue
                if len(row) < width:
                    self.cut_short[line] = columns[len(row) :]
                if not self._fit(line, row, width, time):
                    continue
            numbers.append(line)
            coded.extend(map(code_of, row))
        yield columns, coded

    def _fit(self, line: int, row: list[str], width: int, time: list[int]) -> bool:
        """Bring a row to the header's width. False means that it holds no data."""
        if not any(row) or (row[0].startswith("#") and not is_date(time_of(row, time))):
            return False
        if any(row[width:]) or len(row) <= max(1, *time):
            advice = f"; a value that holds {self._header.delimiter!r} needs quotes"
            self._on_bad(
                line,
                f"the row has {len(row)} cells and the header {width}"
                + (advice if len(row) > width else ""),
            )
            return False
        row[:] = row[:width] + [""] * (width - len(row))
        return True


def _numbered(names: list[str]) -> Iterator[tuple[str, int]]:
    """Each name, and how often it has occurred."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name, seen[name]


def _records(lines: Iterable[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line."""
    reader = csv.reader((f"{line}\n" for line in lines), **dialect(header.delimiter))
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and (
                reader.line_num - start > _LONGEST_RECORD or row[-1].endswith("\n")
            ):
                raise csv.Error("a quote is never closed")
            yield header.line + start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise TableError(header.line + start, f"{error}; check the row's quotes") from None
