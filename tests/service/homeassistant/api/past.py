"""A house whose temperatures are known at any time, past or to come."""

import math
from datetime import datetime

from agent.vocabulary import DAY, HOUR

STEP = 300.0


def temperature(room, time):
    """Rooms share the day and the weather, and each has a little life of its own."""

    def wave(period, phase=0.0):
        return math.sin(math.tau * time / period + phase)

    shared = 0.9 * wave(DAY) + 0.8 * wave(3.7 * DAY)
    own = 0.15 * wave((2.3 + room % 5) * HOUR, room) + 0.1 * wave((11 + room % 7) * HOUR, 2 * room)
    return round(18 + room % 6 + (0.8 + room % 3 / 5) * shared + own, 1)


def changes(value_at, start, end, step=STEP):
    """Return (time, value) for each change, as the recorder keeps them."""
    rows, time = [], start
    while time < end:
        if not rows or value_at(time) != rows[-1][1]:
            rows.append((time, value_at(time)))
        time += step
    return rows


def history_during_period(recorded, command):
    """Answer as Home Assistant does. `recorded` has rows of time, state and attributes by id."""
    start, end = (
        datetime.fromisoformat(command[k]).timestamp() for k in ("start_time", "end_time")
    )
    answer = {}
    for entity in command["entity_ids"]:
        rows = recorded.get(entity, [])
        found = [row for row in rows if start < row[0] < end]
        if command["include_start_time_state"]:
            found[:0] = [(start, *row[1:]) for row in rows if row[0] <= start][-1:]
        if found:
            answer[entity] = [
                {"s": str(state), "lu": time} | ({} if command["no_attributes"] else {"a": more})
                for time, state, more in found
            ]
    return answer
