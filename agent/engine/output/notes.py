"""Advice about a field that hubtrust may have misunderstood. A note accuses nobody.

It is given where the mistake may well be ours, and says which setting would settle it.
"""

from agent.formats import settling_hint
from agent.formats.fields.lexicon import HEATED, IN_AIR
from agent.formats.naming import tokens_of
from agent.monitor import Channel
from agent.monitor.interface import has_always_read_fahrenheit, is_quiet
from agent.vocabulary import Certainty
from agent.wording import printable

# Even a hot attic stays below this in °C, and no air reaches its end in °F.
_AIR_IN_FAHRENHEIT = (50.0, 120.0)


def note_on(channel: Channel) -> str:
    if channel.withdrawn:
        doubt = f"its name suggests {channel.field.quantity}, but its values do not fit"
        doubt += ", so it is passed on unchecked"
    elif channel.field.quantity != "temperature":
        return ""
    elif has_always_read_fahrenheit(channel):
        doubt = "it follows its peers as if it were in °F"
    elif _looks_like_fahrenheit(channel):
        doubt = "it comes without a unit and is taken for °C, but for air it looks like °F"
    else:
        return ""
    hint = settling_hint(channel.device.id, channel.field.name, channel.field.quantity)
    return printable(f"{doubt}. {hint}", 600)


def _looks_like_fahrenheit(channel: Channel) -> bool:
    """This needs no peers, since all of a home's thermometers may be in °F."""
    low, high = _AIR_IN_FAHRENHEIT
    if not low < channel.value < high:
        return False
    if channel.certainty is Certainty.DECLARED or not is_quiet(channel):
        return False
    words = tokens_of(f"{channel.device.id} {channel.field.name}")
    if any(HEATED.fullmatch(word) for word in words if not word.startswith("shellyht")):
        return False
    return "air" in words or any(map(IN_AIR.fullmatch, words)) or bool(channel.siblings("humidity"))
