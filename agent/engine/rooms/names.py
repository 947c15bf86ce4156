"""Guesses a device's room from its name, by taking away the words for what the device is."""

import re
from functools import lru_cache

from anyascii import anyascii

HEATER_WORDS = frozenset(
    {"valve", "trv", "radiator", "thermostat", "heater", "heating"}
    | {"heizung", "heizkorper", "ventil", "radiateur", "chauffage", "vanne", "radiador", "valvola"}
)
DEVICE_WORDS = HEATER_WORDS | frozenset(
    {"sensor", "sensors", "multisensor", "probe", "thermometer", "hygrometer", "climate", "air"}
    | {"temp", "temperature", "humidity", "th", "co2", "plug", "relay", "switch", "socket"}
    | {"temperatur", "klima", "capteur", "sonde", "sensore", "temperatura", "temperatuur"}
)


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"co2|[a-z]+|\d+", anyascii(name).lower()))


def room_in_name(name: str) -> str:
    """Return the rest of the name. A number after a device's word counts devices, not rooms.

    >>> [room_in_name(n) for n in ("Study TRV", "study_sensor_2", "bedroom2", "sensor_1")]
    ['study', 'study', 'bedroom 2', '']
    """
    words = _words(name)
    kept = [
        word
        for before, word in zip(("", *words), words, strict=False)
        if word not in DEVICE_WORDS and not (word.isdigit() and before in DEVICE_WORDS)
    ]
    return " ".join(kept) if any(word.isalpha() for word in kept) else ""


def is_named_as_heater(name: str) -> bool:
    return not HEATER_WORDS.isdisjoint(_words(name))
