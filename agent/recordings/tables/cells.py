"""The cells of one column, in two bytes each where their texts repeat."""

import math
from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from agent.recordings.parsing.numbers import Value, form_of
from agent.recordings.tables.header import clean

EMPTY = 0
"""The code of an empty cell."""
ABSENT = 1
"""The code of a cell that a row ends before."""
ABSENT_TEXT = "\0absent"
MAX_CODES = 2**16 - 1


class _Codes(dict[str, int]):
    """Numbers texts in order of appearance, cleaning each spelling only once.

    Beyond its capacity, a cell gets the code of its form, and its number is kept beside it.
    """

    def __init__(self, capacity: int) -> None:
        super().__init__({"": EMPTY, ABSENT_TEXT: ABSENT})
        self._capacity = capacity
        self.texts = ["", ""]
        self.forms: dict[Hashable, int] = {}
        self.numbers = array("d")

    def __missing__(self, cell: str) -> int:
        text = clean(cell)
        if len(self) < self._capacity:
            if text not in self:
                self[text] = self._add(text)
            code = self[cell] = self[text]
            return code
        if text in self:
            return self[text]
        form, number = form_of(text)
        if len(self.texts) >= MAX_CODES and form not in self.forms:
            form, number, text = None, math.nan, "…"
        if form not in self.forms:
            self.forms[form] = self._add(text)
        self.numbers.append(number)
        return self.forms[form]

    def _add(self, text: str) -> int:
        self.texts.append(text)
        return len(self.texts) - 1


class Cells:
    """`codes[row]` is an index into `texts`.

    A column of more distinct texts than its capacity `is_varied`. The later ones are represented by
    the first of the same form, and `numbers[row]` has what each says, or else NaN.
    """

    def __init__(self, codes: np.ndarray, texts: list[str], numbers: np.ndarray | None) -> None:
        self.codes, self.texts, self.numbers = codes, texts, numbers

    @property
    def is_varied(self) -> bool:
        return self.numbers is not None

    def keep(self, rows: np.ndarray) -> None:
        self.codes = self.codes[rows]
        self.numbers = None if self.numbers is None else self.numbers[rows]

    def present(self) -> list[int]:
        """The codes that occur, without those of no text."""
        occurs = np.zeros(len(self.texts), dtype=bool)
        occurs[self.codes] = True
        return [code for code in np.flatnonzero(occurs).tolist() if code > ABSENT]

    def distinct(self) -> list[str]:
        return [self.texts[code] for code in self.present()]


class CellWriter:
    def __init__(self, capacity: int) -> None:
        self._coder = _Codes(capacity)
        self._codes = array("H")

    def extend(self, cells: Iterable[str]) -> None:
        self._codes.extend(map(self._coder.__getitem__, cells))

    def pad(self, rows: int) -> None:
        self._codes.frombytes(bytes(self._codes.itemsize * (rows - len(self._codes))))

    def finish(self) -> Cells:
        coder, codes = self._coder, np.frombuffer(self._codes, dtype=np.uint16)
        if not coder.forms:
            return Cells(codes, coder.texts, None)
        is_form = np.zeros(len(coder.texts), dtype=bool)
        is_form[list(coder.forms.values())] = True
        numbers = np.full(len(codes), np.nan)
        numbers[is_form[codes]] = np.frombuffer(coder.numbers)
        return Cells(codes, coder.texts, numbers)


class ValueColumn:
    """A measured column. `values[code]` is what a text was read as."""

    def __init__(self, cells: Cells, values: Sequence[Value]) -> None:
        self.cells, self.values = cells, values
        self._numbers = np.array(
            [value.content if isinstance(value.content, float) else np.nan for value in values]
        )
        # A form such as 1.234 was kept as a fraction, and may have proved to be in thousands.
        self._is_thousands = np.array(
            [
                cells.is_varied and abs(number) > abs(form_of(text)[1])
                for text, number in zip(cells.texts, self._numbers.tolist(), strict=True)
            ]
        )

    def which(self, wanted: Callable[[Value], bool]) -> np.ndarray:
        """For each code, whether its value is wanted."""
        return np.array([wanted(value) for value in self.values], dtype=bool)

    def numbers(self, rows: np.ndarray) -> np.ndarray:
        """NaN where a row holds no number."""
        codes = self.cells.codes[rows]
        numbers: np.ndarray = self._numbers[codes]
        if self.cells.numbers is not None:
            own = self.cells.numbers[rows]
            in_thousands = self._is_thousands[codes]
            own[in_thousands] = np.round(own[in_thousands] * 1000)
            np.copyto(numbers, own, where=~np.isnan(own) & ~np.isnan(numbers))
        return numbers

    def contents(self, rows: np.ndarray) -> list[object]:
        """Like `numbers`, with the states and failed reads."""
        numbers = self.numbers(rows)
        contents: list[object] = numbers.tolist()
        others = np.flatnonzero(np.isnan(numbers))
        codes = self.cells.codes[rows[others]]
        for place, code in zip(others.tolist(), codes.tolist(), strict=True):
            contents[place] = self.values[code].content
        return contents
