"""Joins devices and fields whose names differ only in letter case or spacing."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from agent.recordings.samples import Samples
from agent.recordings.series import Series, folded


def join_spellings(samples: Samples) -> None:
    """The commonest spelling wins. Names that report side by side stay apart; a note says which."""
    devices = _usual(samples, lambda one: ("", one.device))
    samples.renumber([one._replace(device=devices["", one.device]) for one in samples.series])
    fields = _usual(samples, lambda one: (one.device, one.field))
    samples.renumber([one._replace(field=fields[one.device, one.field]) for one in samples.series])


def _usual(
    samples: Samples, name_of: Callable[[Series], tuple[str, str]]
) -> dict[tuple[str, str], str]:
    """The spelling to use for each name, which is given with its scope."""
    counts: Counter[tuple[str, str]] = Counter()
    members = defaultdict(list)
    sizes = np.bincount(samples.rows["series"], minlength=len(samples.series)).tolist()
    for number, series in enumerate(samples.series):
        counts[name_of(series)] += sizes[number]
        members[name_of(series)].append(number)
    commonest: dict[tuple[str, str], str] = {}
    spellings = {}
    for (scope, name), _ in counts.most_common():
        usual = spellings[scope, name] = commonest.setdefault((scope, folded(name)), name)
        if usual == name:
            continue
        rare = _moments(samples, members[scope, name])
        if 2 * len(rare & _moments(samples, members[scope, usual])) > len(rare):
            spellings[scope, name] = name
            note = f"{name[:60]!r} and {usual[:60]!r} report at the same times, and are kept apart"
        else:
            note = f"{name[:60]!r} is taken to be {usual[:60]!r}"
        if note not in samples.notes:
            samples.notes.append(note)
    return spellings


def _moments(samples: Samples, numbers: list[int]) -> set[tuple[float, str]]:
    rows = samples.rows[np.isin(samples.rows["series"], numbers)]
    fields = {number: folded(samples.series[number].field) for number in numbers}
    return {(time, fields[number]) for time, _, number, _ in rows.tolist()}
