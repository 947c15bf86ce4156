"""Tells a unit from other text, and spells it as the decoders do."""

import re

from agent.formats.quantities import plain_unit
from agent.quantities import QUANTITIES

_CONVERTIBLE = frozenset(unit for known in QUANTITIES.values() for unit in known.scales)
DURATIONS = frozenset({"s", "sec", "secs", "seconds", "min", "mins", "minutes", "hrs", "hours"})
_OTHERS = DURATIONS | {"ppb", "bar", "psi", "db", "dba", "dbspl", "dbm", "va", "var", "m3", "ntu"}
# Only the numerator is checked. That is enough to tell `Bq/m3` from the room `up/bath`.
_RATIO = re.compile(r"(?:[ukmcp]?(?:g|m|l|w|s|ci|bq|sv|mol)|lum|in|ft|gal|m3|#)/[\w.²^/]{1,8}")
# A degree sign that went through the wrong code page, or was typed without the key.
_DEGREES = re.compile(r"(?:Â?[°º˚]|[?*�]|deg(?:rees?)?)?[ _]?(c|f|celsius|fahrenheit)", re.I)
_SPELLINGS = {"℃": "°C", "℉": "°F", "lux": "lx", "%h": "%RH", "% rh": "%RH", "watts": "W"}


def is_unit(text: str) -> bool:
    plain = plain_unit(respelled(text))
    return plain in _CONVERTIBLE or plain in _OTHERS or _RATIO.fullmatch(plain) is not None


def respelled(unit: str) -> str:
    """The spelling by which a unit alone tells its quantity.

    >>> [respelled(unit) for unit in ("F", "deg C", "Lux", "kW")]
    ['°F', '°C', 'lx', 'kW']
    """
    if degrees := _DEGREES.fullmatch(unit):
        return f"°{degrees[1][0].upper()}"
    # In a heading that was put in capitals, the micro sign has become a Greek Mu.
    return _SPELLINGS.get(unit.lower(), unit.replace("\u039c", "µ"))


def fits(unit: str, quantity: str) -> bool:
    return quantity in QUANTITIES and plain_unit(respelled(unit)) in QUANTITIES[quantity].scales
