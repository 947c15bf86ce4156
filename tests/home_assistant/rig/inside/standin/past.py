"""Gives Home Assistant a past that a test has no time to wait for."""

import time
from datetime import timedelta
from unittest.mock import patch

from homeassistant.components import recorder
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, State
from homeassistant.helpers import event
from homeassistant.util import dt


async def record(hass, entity_id, rows):
    """Put rows of time, state and optionally attributes into the recorder, and nowhere else."""
    instance, before = recorder.get_instance(hass), None
    usual = dict(now.attributes) if (now := hass.states.get(entity_id)) else {}
    for moment, value, *more in rows:
        when, attributes = dt.utc_from_timestamp(moment), usual | dict(*more)
        is_repeat = before is not None and before.state == str(value)
        changed = before.last_changed if is_repeat else when
        state = State(entity_id, str(value), attributes, changed, when, when)
        data = {"entity_id": entity_id, "old_state": before, "new_state": state}
        instance.queue_task(Event(EVENT_STATE_CHANGED, data, time_fired_timestamp=moment))
        before = state
    await instance.async_block_till_done()
    # The recorder notes its oldest row once, and answers that there is nothing before it.
    states = instance.states_manager
    states._oldest_ts = min(states.oldest_ts, rows[0][0])


async def pass_time(hass, seconds):
    """Let the states age and Home Assistant's own timers run out, as if nothing came."""
    span = timedelta(seconds=seconds)
    for state in hass.states.async_all():
        state.last_changed -= span
    due = [
        timer
        for timer in sorted(hass.loop._scheduled)
        if timer.when() <= hass.loop.time() + seconds
        and getattr(timer._callback, "__module__", "") == event.__name__
    ]
    with patch.object(event, "time_tracker_timestamp", return_value=time.time() + seconds):
        for timer in due:
            if not timer.cancelled():
                timer._run()
                timer.cancel()
