"""Advice about a field that hubtrust may have misunderstood. A note accuses nobody.

It is given where the mistake may well be ours, and says which setting would settle it.
"""

from agent.formats import settling_hint
from agent.monitor import Channel
from agent.monitor.interface import has_always_read_fahrenheit
from agent.wording import printable


def note_on(channel: Channel) -> str:
    if channel.withdrawn:
        doubt = f"its name suggests {channel.field.quantity}, but its values do not fit"
        doubt += ", so it is passed on unchecked"
    elif has_always_read_fahrenheit(channel):
        doubt = "it follows its peers as if it were in °F"
    else:
        return ""
    hint = settling_hint(channel.device.id, channel.field.name, channel.field.quantity)
    return printable(f"{doubt}. {hint}", 600)
