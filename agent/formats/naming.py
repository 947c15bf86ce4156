"""What a sender's word for a measurement means."""

import re
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from agent.formats.quantities import BOOLEAN_CLASSES, QUANTITIES, Meaning, canonical, plain_unit
from agent.vocabulary import Field, Kind


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SYNONYMS = {
    "temperature": "temp",
    "humidity": "hum humi humid rh",
    "pressure": "pres press barometer",
    "illuminance": "lux illumination",
    "co2": "carbon_dioxide carbondioxide",
    "voc": "tvoc volatile_organic_compounds volatile_organic_compounds_parts",
    "pm1": "pm_1 pm1_0 pm_1_0",
    "pm25": "pm2_5 pm_2_5",
    "pm10": "pm_10 pm10_0 pm_10_0",
    "moisture": "moi",
    "power": "apower watts",
    "voltage": "volts",
    "current": "amps",
    "frequency": "freq",
    "power_factor": "pf powerfactor",
    "energy": "kwh",
    "rain": "rainfall",
    "wind_speed": "windspeed wind_avg",
}
_QUANTITY_OF = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}
_CLASSES = _QUANTITY_OF | {"atmospheric_pressure": "pressure"}
_WITH_UNIT = {"tempc": ("temperature", "C"), "tempf": ("temperature", "F")}
_BOOLEAN_OF = {name: name for name in BOOLEAN_CLASSES} | {
    "leak": "water_leak",
    "flood": "water_leak",
}
# These name their quantity wherever they stand, as in `temperature_kitchen`.
_TELLING = _words("temperature temp humidity illuminance co2")
# A pump's pressure or a CPU's frequency must not be held to the limits of air or mains.
_AMBIGUOUS = _words("pressure frequency rain")
_HARMLESS = _words(
    "air atmospheric barometric sea level sealevel station ac mains grid line total "
    "bme280 bmp280 bme680 bmp180"
)
_QUANTITY_OF_UNIT = {
    "°c": "temperature",
    "°f": "temperature",
    "cel": "temperature",
    "%rh": "humidity",
    "hpa": "pressure",
    "lx": "illuminance",
    "w": "power",
    "kw": "power",
    "v": "voltage",
}
_DERIVED = _words(
    "dew dewpoint absolute apparent reactive delta diff difference change trend rate min max "
    "minimum maximum daily today yesterday hourly weekly monthly yearly raw cost price feels "
    "color colour forecast unit units scale alarm alert mode status state ok error valid index"
)
_SETTINGS = _words("setpoint target calibration offset threshold sensitivity precision")
_DIAGNOSTIC_TOKENS = _words(
    "battery batt vbat rssi snr lqi linkquality wifi uptime heap freemem firmware timestamp"
)
_DIAGNOSTIC_WORDS = _words(
    "time ts tst epoch date datetime millis last_seen elapsed id device_id sensor_id node_id seq "
    "sequence msg_id message_id version fw mac ip bat link_quality signal_strength vcc loop_time "
    "device_temperature internal_temperature cpu_temperature cpu_temp chip_temperature "
    "esp_temperature power_outage_count free_memory boot_count tx_power txpower"
)
_DIAGNOSTIC_CLASSES = _words("battery signal_strength timestamp duration connectivity update")
_DIAGNOSTIC_ENDINGS = ("_at", "_ts", "_device_temperature", "_internal_temperature")

_BRACKETED = re.compile(r"(.*\S) ?[(\[]([^()\[\]]*)[)\]]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_TOKEN = re.compile(r"[^\W_]+")
_INDEX = re.compile(r"[0-9]+|[abc]|(?:l|ch)[0-9]+|phase|left|right")
_NUMBERED = re.compile(r"(?<=[a-z]{4})[0-9]+$")


class Hint(NamedTuple):
    """What a sender's metadata says about a measurement."""

    unit: str = ""
    device_class: str = ""
    counter: bool = False
    boolean: bool = False
    ignored: bool = False


NO_HINT = Hint()


def tokens_of(word: str) -> list[str]:
    return _TOKEN.findall(_CAMEL.sub("_", normalize("NFKC", word)).lower())


def is_diagnostic(word: str) -> bool:
    """Say whether a word names a timestamp, a setting or the device's own health."""
    tokens = tokens_of(split_unit(word)[0])
    joined = "_".join(tokens)
    return (
        joined in _DIAGNOSTIC_WORDS
        or joined.endswith(_DIAGNOSTIC_ENDINGS)
        or not _DIAGNOSTIC_TOKENS.isdisjoint(tokens)
        or not _SETTINGS.isdisjoint(tokens)
    )


@lru_cache(maxsize=2048)
def measurement(word: str, hint: Hint = NO_HINT) -> Meaning | None:
    """Like `describe`, but None for diagnostics."""
    if not word or hint.ignored or hint.device_class in _DIAGNOSTIC_CLASSES:
        return None
    # A class outranks the name: `wifi_plug_power` measures power.
    if hint.device_class not in _CLASSES and is_diagnostic(word):
        return None
    return describe(word, hint)


def describe(word: str, hint: Hint = NO_HINT) -> Meaning:
    """Work out a field from the sender's word and metadata. The word stays its name.

    >>> describe("Outdoor temperature (°F)").field[:3]
    ('Outdoor temperature', 'temperature', '°C')
    >>> describe("water_pressure").field.quantity
    'water_pressure'
    """
    name, unit = split_unit(word)
    unit = hint.unit or unit
    tokens = tokens_of(name)
    if hint.boolean:
        return as_boolean(name, hint.device_class)
    if not unit and tokens and tokens[-1] in _BOOLEAN_OF:
        return as_boolean(name)
    quantity, suffix = _guess(tokens)
    if tokens[-2:] == ["voc", "index"]:
        quantity = "voc"
    if hint.device_class:
        quantity = _CLASSES.get(hint.device_class, quantity if quantity == "rain" else None)
    elif quantity is None and _DERIVED.isdisjoint(tokens):
        quantity = _QUANTITY_OF_UNIT.get(unit.lower())
    if quantity is not None and (meaning := canonical(name, quantity, unit or suffix)):
        return meaning
    own = name.lower()
    if own in QUANTITIES:
        # The limits and the trusted value of a canonical quantity presume its unit.
        own = "_".join([own, *(tokens_of(unit or hint.device_class) or ["other"])])
    kind = Kind.COUNTER if hint.counter else Kind.LEVEL
    return Meaning(Field(name, own, unit, kind), certain=bool(unit or hint.device_class))


def as_boolean(name: str, device_class: str = "") -> Meaning:
    if device_class == "moisture":
        quantity = "water_leak"
    else:
        last = "".join(tokens_of(name)[-1:])
        quantity = device_class or _BOOLEAN_OF.get(last, name.lower())
    if quantity in QUANTITIES:
        quantity += "_detected"
    return Meaning(Field(name, quantity, "", Kind.BOOLEAN))


def split_unit(word: str) -> tuple[str, str]:
    """Split `power (kW)` or `power [kW]` into its name and its unit."""
    found = _BRACKETED.fullmatch(word) if word.endswith((")", "]")) else None
    return (found[1], found[2].strip()) if found else (word, "")


def _guess(tokens: list[str]) -> tuple[str | None, str]:
    """Find the quantity, and the unit where the name ends in one."""
    if not tokens or not _DERIVED.isdisjoint(tokens):
        return None, ""
    tokens = [_NUMBERED.sub("", token) for token in tokens]
    if len(tokens) > 1 and tokens[-1] == "current" and tokens[-2] in _QUANTITY_OF:
        tokens.pop()  # `temperature_current` is the temperature now
    if tokens[-1] in _WITH_UNIT:
        return _WITH_UNIT[tokens[-1]]
    for end in range(len(tokens), max(len(tokens) - 3, 0), -1):
        for start in range(max(end - 4, 0), end):
            quantity = _QUANTITY_OF.get("_".join(tokens[start:end]))
            if quantity is None:
                continue
            rest = [token for token in tokens[end:] if not token.isdigit()]
            unit = "/".join(rest)
            if plain_unit(unit) in QUANTITIES[quantity].scales:
                return quantity, unit
            plain = quantity not in _AMBIGUOUS or _HARMLESS.issuperset(tokens[:start])
            if plain and all(_INDEX.fullmatch(token) or token == "total" for token in rest):
                return quantity, ""
    telling = next((token for token in reversed(tokens) if token in _TELLING), "")
    return _QUANTITY_OF.get(telling), ""
