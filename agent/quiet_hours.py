"""The part of each day in which only urgent news is told."""

import re
from datetime import time
from typing import NamedTuple, Self

_CLOCK = r"(\d\d?)(?:[:.](\d\d))?"
_SPAN = re.compile(rf"{_CLOCK}\s*(?:[-–]|to)\s*{_CLOCK}")
_FORM = 'must be two different times on a 24-hour clock, such as "22:00-07:00", or "off"'


class QuietHours(NamedTuple):
    """
    >>> night = QuietHours.parse("22:30-7")
    >>> [night.includes(time(hour)) for hour in (22, 23, 6, 7)]
    [False, True, True, False]
    """

    start: time
    end: time

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Return None for `off`. Raises ValueError."""
        if text.strip().lower() in ("", "off"):
            return None
        if (span := _SPAN.fullmatch(text.strip())) is None:
            raise ValueError(_FORM)
        start, end = _time(*span.group(1, 2)), _time(*span.group(3, 4))
        if start == end:
            raise ValueError(_FORM)
        return cls(start, end)

    def includes(self, moment: time) -> bool:
        if self.start < self.end:
            return self.start <= moment < self.end
        return moment >= self.start or moment < self.end


def _time(hour: str, minute: str | None) -> time:
    clock = int(hour), int(minute or 0)
    try:
        return time(0) if clock == (24, 0) else time(*clock)
    except ValueError:
        raise ValueError(_FORM) from None
