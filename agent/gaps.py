"""How the longest usual gap between reports is forgotten.

The engine keeps such a gap for each device, to say when it is overdue. The monitor keeps one for
each field, to say when a reading is too old. Neither can stand in for the other: a field may come
more rarely than its device speaks, and a device that only gets external verdicts has no field.
"""

from agent.vocabulary import DAY

FADE_SECONDS = 3 * DAY  # a quiet night must be remembered
MAX_FADE_PER_REPORT = 0.02  # also by a sensor that reports only a few times a day


def faded(longest: float, gap: float) -> float:
    """Return what is left of the longest gap after another, shorter one.

    >>> round(faded(3600, gap=600)), round(faded(DAY, gap=DAY / 2) / DAY, 2)
    (3592, 0.98)
    """
    share = gap / FADE_SECONDS
    return longest * (1 - (share if share < MAX_FADE_PER_REPORT else MAX_FADE_PER_REPORT))
