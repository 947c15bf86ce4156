"""How long a trust report speaks for its agent.

A broker that loses power keeps `online` and the last report but forgets the last will, and a
bridge passes both on as if they were new. So only the reports' own times show that an agent lives.
"""

MISSED_SLOTS = 3  # for which a report lasts, so that two may be lost
TRANSIT_SECONDS = 2.0  # and this much longer, for the verdict grace and the way


def lifetime(slot: float) -> float:
    return MISSED_SLOTS * slot + TRANSIT_SECONDS


def time_left(time: float, slot: float, wall: float, previous: float | None) -> float:
    """Return for how many seconds a report made at `time` is current, on arriving at `wall`.

    `previous` is the time in the report before, if this one came live. A report that closely
    follows another is current even where the two machines' clocks disagree.

    >>> time_left(100, 10, wall=105, previous=None), time_left(100, 10, wall=900, previous=None)
    (27.0, 0.0)
    >>> time_left(100, 10, wall=900, previous=90), time_left(100, 10, wall=900, previous=100)
    (32.0, 0.0)
    """
    if previous is not None and 0 < time - previous < lifetime(slot):
        return lifetime(slot)
    return max(0.0, lifetime(slot) - abs(wall - time))
