"""Tells of a running agent's open incidents, and keeps faults apart from unusual readings."""

from collections.abc import Iterator

import msgspec

from agent.engine.reports import IncidentList
from agent.service.diagnosis.findings import INCIDENTS, Finding
from agent.wording import listing, printable


def check_incidents(listed: bytes) -> Iterator[Finding]:
    try:
        incidents = msgspec.json.decode(listed, type=IncidentList)["open"]
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return  # there is no list, or it is somebody else's
    troubled = []
    unusual = []
    for each in incidents:
        name = printable(each.get("name", each["device"]), 100)
        if each["kind"] == "unusual":
            unusual.append(name)
        else:
            troubled.append(f"{name} ({each['kind']})")
    if troubled:
        yield INCIDENTS.warning(
            f"in need of attention: {listing(troubled)}", "`hubtrust status` says why"
        )
    if unusual:
        yield INCIDENTS.warning(
            f"unusual, which may well be real: {listing(unusual)}",
            "Answer with `hubtrust reset --device ID` if it is, or else `hubtrust confirm ID`",
        )
    if not incidents:
        yield INCIDENTS.ok("none is open")
