"""Time zones as people and exports name them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from agent.recordings.message import RecordingError

# The tz database cannot be searched by abbreviation, since some are shared. CST is taken as
# America's and BST as Britain's; IST has three meanings and is absent.
HOURS_EAST = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt",
        -4: "ast edt", -3.5: "nst", -3: "adt", -2.5: "ndt", 0: "utc gmt wet", 1: "cet mez bst west",
        2: "cest mesz eet sast", 3: "eest msk", 8: "awst hkt sgt", 9: "jst kst", 9.5: "acst",
        10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip

_OFFSET = re.compile(r"(?:^|utc|gmt) ?([+−-])([01]?[0-9])(?::?([0-5][0-9]))?(?![0-9])")
_REGION = re.compile(r"[A-Za-z]+(?:/[A-Za-z_-]+)+")


def zone_in(text: str) -> tzinfo | None:
    """The one zone that a text names, if any.

    >>> [str(zone_in(text)) for text in ("Date Time, GMT-07:00", "Time (CEST)", "Time (CET/CEST)")]
    ['UTC-07:00', 'UTC+02:00', 'None']
    """
    if offset := _OFFSET.search(text.lower()):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    if region := _REGION.search(text):
        try:
            return ZoneInfo(region[0])
        except (ZoneInfoNotFoundError, ValueError, OSError):
            pass
    hours = {HOURS_EAST[word] for word in re.findall("[a-z]+", text.lower()) if word in HOURS_EAST}
    return timezone(timedelta(hours=hours.pop())) if len(hours) == 1 else None


def chosen_zone(name: str) -> tzinfo:
    zone = zone_in(name)
    if zone is None:
        raise RecordingError(
            f"--timezone {name!r} is not a known time zone; write it as Europe/Berlin or +01:00"
        )
    return zone
