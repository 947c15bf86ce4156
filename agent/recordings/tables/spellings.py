"""Joins devices and fields whose names differ only in letter case or spacing."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from agent.recordings.tables.samples import Samples
from agent.recordings.tables.series import Series, folded
from agent.recordings.tables.series_cells import rows_of


def join_spellings(samples: Samples) -> None:
    """The commonest spelling wins. Names that report side by side stay apart; a note says which."""
    devices = _usual(samples, lambda one: ("", one.device))
    samples.regroup((s._replace(device=devices["", s.device]), t) for s, t in samples.pairs())
    fields = _usual(samples, lambda one: (one.device, one.field))
    samples.regroup((s._replace(field=fields[s.device, s.field]), t) for s, t in samples.pairs())


def _usual(
    samples: Samples, name_of: Callable[[Series], tuple[str, str]]
) -> dict[tuple[str, str], str]:
    """The spelling to use for each name, which is given with its scope."""
    alike: dict[tuple[str, str], dict[str, list[Series]]] = defaultdict(lambda: defaultdict(list))
    for series in samples.tracks:
        scope, name = name_of(series)
        alike[scope, folded(name)][name].append(series)
    spellings: dict[tuple[str, str], str] = {}
    for (scope, _), members in alike.items():
        spellings |= {(scope, name): name for name in members}
        if len(members) == 1:
            continue
        sizes = {
            name: sum(len(rows_of(samples.tracks[one])) for one in own)
            for name, own in members.items()
        }
        usual, *others = sorted(sizes, key=lambda name: -sizes[name])
        for name in others:
            if 2 * _coinciding(samples, members[name], members[usual]) > sizes[name]:
                note = "{!r} and {!r} report at the same times, and are kept apart"
            else:
                note = "{!r} is taken to be {!r}"
                spellings[scope, name] = usual
            if (note := note.format(name[:60], usual[:60])) not in samples.notes:
                samples.notes.append(note)
    return spellings


def _coinciding(samples: Samples, rare: list[Series], usual: list[Series]) -> int:
    """How many readings of the rare spelling fall on one of the same field of the usual one."""
    count = 0
    for one in rare:
        twins = [other for other in usual if folded(other.field) == folded(one.field)]
        if tracks := [track for twin in twins for track in samples.tracks[twin]]:
            times = samples.times[rows_of(samples.tracks[one])]
            count += int(np.isin(times, samples.times[rows_of(tracks)]).sum())
    return count
