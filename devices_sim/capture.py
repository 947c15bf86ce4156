"""Traffic as JSON Lines, in the shape that `mosquitto_sub -F %j` writes."""

import json

from devices_sim.traffic import Slot


def capture_lines(slot: Slot) -> str:
    """Return a slot's messages, one to a line."""
    return "".join(
        json.dumps(
            {"tst": round(time, 6), "topic": topic, "qos": 0, "retain": 0, "payload": payload},
            separators=(",", ":"),
        )
        + "\n"
        for time, topic, payload in slot.messages
    )
