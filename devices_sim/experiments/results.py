"""What an experiment yields, and how much work goes into it."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]


class Effort(NamedTuple):
    """The size of the samples, and the seed that they are drawn from."""

    slots_for_a_mean: int = 20_000
    honest_slots: int = 100_000
    runs: int = 1000
    long_runs: int = 21
    horizon: int = 1000
    fleets: tuple[int, ...] = (3, 5, 10, 20, 50, 100, 1000)
    seed: int = 0

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


FULL = Effort()
QUICK = Effort(2000, 2000, runs=20, long_runs=2, horizon=100, fleets=(5, 20))


class Claim(NamedTuple):
    """Something that the paper says, the test that it is put to, and what came out."""

    says: str
    test: str
    measured: str
    reproduced: bool


class Line(NamedTuple):
    """A column of the CSV and a line of the plot. `style` is a matplotlib format such as C0--."""

    label: str
    values: ArrayLike
    style: str = "-"
    faint: bool = False


class Panel(NamedTuple):
    y_label: str
    lines: Sequence[Line]
    title: str = ""
    shaded: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Figure:
    """One experiment. Its panels share the x values, so it is one plot and one table."""

    name: str
    title: str
    x_label: str
    x: ArrayLike
    panels: Sequence[Panel]
    claims: Sequence[Claim] = ()
    log_x: bool = False

    @property
    def one_scale(self) -> bool:
        return len({panel.y_label for panel in self.panels}) == 1

    def write_table(self, path: Path) -> None:
        columns = {self.x_label: self.x}
        for panel in self.panels:
            for line in panel.lines:
                columns[f"{panel.title}: {line.label}" if panel.title else line.label] = line.values
        rows = np.column_stack([np.asarray(column, dtype=float) for column in columns.values()])
        write_csv(path, list(columns), rows.tolist())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. A figure that does not exist (NaN or None) is an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *([_cell(cell) for cell in row] for row in rows)])


def _cell(cell: object) -> object:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.6g}"
    return cell
