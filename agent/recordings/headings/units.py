"""Tells a unit from other text, and spells it as the decoders do."""

import re

from agent.formats.fields.units import plain_unit
from agent.quantities import QUANTITIES

_CONVERTIBLE = frozenset(unit for known in QUANTITIES.values() for unit in known.scales)
DURATIONS = frozenset({"s", "sec", "secs", "seconds", "min", "mins", "minutes", "hrs", "hours"})
_OTHERS = DURATIONS | {"ppb", "bar", "psi", "db", "dba", "dbspl", "dbm", "va", "var", "m3", "ntu"}
# Only the numerator is checked. That is enough to tell `Bq/m3` from the room `up/bath`.
_RATIO = re.compile(r"(?:[ukmcp]?(?:g|m|l|w|s|ci|bq|sv|mol)|lum|in|ft|gal|m3|#)/[\w.²^/]{1,8}")
# These are words and initials too, so they are units only where a unit is expected.
_RARE = re.compile(
    r"[numckgh]?(?:m|g|l|s|a|v|w|wh|va|vah|varh?|ah|j|pa|hz|ohms?|ω|bar|sv|b)|"
    r"atm|torr|psi[ag]|(?:in|[mc]m)h2o|cb|bft|beaufort|ft|mi|miles|lbs?|gal|[gl]p[mh]|cfm|rpm|btu|"
    r"fc|lm|ppt|ph|adc|counts?|h|rees?|"  # the last two are what is left of `degrees` and `°`
)
_UNIT_SIGN = re.compile(r"[%‰°º²³µ€$£^]")
MAX_UNIT_LENGTH = 12
# A degree sign that went through the wrong code page, or was typed without the key.
_DEGREES = re.compile(
    r"(?:Â?[°º˚]|[?*�o']|&deg;?|deg(?:rees?|\.)?|gra[dus]\w*|degr[eé]s?)?[ _]?"
    r"(c|f|celsius|celcius|fahrenheit)",
    re.I,
)
_RELATIVE = re.compile(r"% ?(?:r\.? ?[hfv]\.?|h\.?r?\.?|u\.?r\.?)|r\.?[hf]\.? ?%|rh", re.I)
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "°C": "℃",
        "°F": "℉",
        "K": "kelvin",
        "lx": "lux",
        "W": "watt watts",
        "V": "volt volts",
        "A": "amp amps ampere",
        "mbar": "mb millibar millibars",
        "km/h": "kmh km/hr kmph km/u km/t",
        "m/s": "mps m/sec meters/second",
        "kn": "kt kts knot knots",
        "in": "inch inches",
        "µg/m³": "ug/m^3 µg/m^3 μg/m^3",
    }.items()
    for spelling in spellings.split()
}
_CYRILLIC = {
    re.compile(r"мм\.? ?рт\.? ?ст\.?"): "mmHg",
    re.compile(r"\bгПа\b"): "hPa",
    re.compile(r"\bм/с\b"): "m/s",
    re.compile(r"(?<=[°º])С"): "C",
}
# What a spelling stands for where the quantity is known.
_BY_QUANTITY = {
    ("pressure", "in"): "inHg",
    ("rain", "l/m2"): "mm",
    ("wind_speed", "ms"): "m/s",
    ("wind_gust", "ms"): "m/s",
    ("temperature", ""): "",  # a lone degree sign
}


def with_latin_units(text: str) -> str:
    """Write the units that Cyrillic headings spell in their own letters as others do."""
    for spelling, unit in _CYRILLIC.items():
        text = spelling.sub(unit, text)
    return text


def is_unit(text: str) -> bool:
    plain = plain_unit(respelled(text))
    return plain in _CONVERTIBLE or plain in _OTHERS or _RATIO.fullmatch(plain) is not None


def may_be_unit(text: str) -> bool:
    """Say whether text is a unit, given that it stands where units do, as in brackets."""
    if not text or len(text) > MAX_UNIT_LENGTH:
        return is_unit(text)
    return is_unit(text) or bool(_RARE.fullmatch(plain_unit(text)) or _UNIT_SIGN.search(text))


def respelled(unit: str, quantity: str | None = None) -> str:
    """The spelling by which a unit alone tells its quantity.

    >>> [respelled(unit) for unit in ("F", "deg C", "Lux", "kW", "% r.F.")]
    ['°F', '°C', 'lx', 'kW', '%RH']
    >>> respelled("inches"), respelled("inches", "pressure")
    ('in', 'inHg')
    """
    if degrees := _DEGREES.fullmatch(unit):
        return f"°{degrees[1][0].upper()}"
    if _RELATIVE.fullmatch(unit):
        return "%RH"
    # In a heading that was put in capitals, the micro sign has become a Greek Mu.
    unit = _SPELLINGS.get(unit.lower(), unit.replace("\u039c", "µ"))
    return _BY_QUANTITY.get((quantity or "", plain_unit(unit)), unit)


def fits(unit: str, quantity: str | None) -> bool:
    known = QUANTITIES.get(quantity or "")
    return known is not None and plain_unit(respelled(unit, quantity)) in known.scales
