"""What a sender's word for a measurement means, and how sure that is."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from agent.formats.fields import lexicon
from agent.formats.fields.battery import battery_role
from agent.formats.fields.lexicon import CHANNEL, QUANTITY_OF
from agent.formats.fields.units import (
    BOOLEAN_CLASSES,
    Meaning,
    Role,
    canonical,
    is_canonical,
    plain_unit,
)
from agent.quantities import QUANTITIES
from agent.vocabulary import Certainty, Field, Kind

_BRACKETED = re.compile(r"(.*\S) ?[(\[]([^()\[\]]*)[)\]]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_TOKEN = re.compile(r"[^\W_]+")
_NUMBERED = re.compile(r"(?<=[a-z]{4})[0-9]+$")
_LONGEST_PHRASE = 4  # words, as in `volatile_organic_compound_level`
# Pipes, ducts and filters are measured in Pa, kPa and mbar too.
_BAROMETER_UNITS = ("hpa", "inhg", "mmhg")
_COMPANY = {
    **dict.fromkeys(("power", "current", "watts", "amps"), "meter"),
    **dict.fromkeys(("distance", "presence", "occupancy"), "radar"),
    **dict.fromkeys(("battery", "batt", "bat"), "battery"),
    **dict.fromkeys(("snr", "sf", "spreading"), "radio"),
}
_MISLEADING_COMPANY = {"energy": "radar", "voltage": "battery", "frequency": "radio"}


class Hint(NamedTuple):
    """What a sender's metadata says about a measurement.

    `label` holds other words for it, such as its title or the object that it stands in.
    `gauge` says that it is no running total.
    """

    unit: str = ""
    device_class: str = ""
    counter: bool = False
    boolean: bool = False
    ignored: bool = False
    label: str = ""
    gauge: bool = False


NO_HINT = Hint()


class _Guess(NamedTuple):
    """`plain` says that the rest of the name leaves no doubt about the quantity."""

    quantity: str | None = None
    unit: str = ""
    plain: bool = False


def tokens_of(word: str) -> list[str]:
    return _TOKEN.findall(_CAMEL.sub("_", normalize("NFKC", word)).lower())


def is_diagnostic(word: str) -> bool:
    """Say whether a word names a timestamp, a setting, the radio or the device's own health."""
    tokens = _without_proper_names(tokens_of(split_unit(word)[0]))
    joined = "_".join(tokens)
    return (
        joined in lexicon.DIAGNOSTIC_NAMES
        or joined.endswith(lexicon.DIAGNOSTIC_ENDINGS)
        or not lexicon.DIAGNOSTIC_TOKENS.isdisjoint(tokens)
        or not lexicon.SETTINGS.isdisjoint(tokens)
        or not (lexicon.PARTS.isdisjoint(tokens) or is_of_a_part(describe(word)))
    )


def is_of_a_part(meaning: Meaning) -> bool:
    """Say whether a field that is named after a battery or a radio measures something.

    A cell's voltage only tells its charge, and so may `battery_power` without a unit.
    """
    quantity = meaning.field.quantity
    is_load = quantity in ("power", "current") and meaning.certainty is Certainty.DECLARED
    return is_load or quantity in lexicon.UNMISTAKABLE


def _without_proper_names(tokens: list[str]) -> list[str]:
    """Put a neutral word in place of a name such as `night_stand`."""
    return tokens_of(lexicon.PROPER_NAMES.sub("_place_", "_".join(tokens)))


@lru_cache(maxsize=2048)
def classify(word: str, hint: Hint = NO_HINT) -> Meaning:
    """Like `describe`, and with the role: a measurement, news of the battery, or neither."""
    meaning = describe(word, hint)
    name, unit = split_unit(word)
    if role := battery_role(tokens_of(name), hint.unit or unit, hint.device_class, hint.boolean):
        return meaning.with_role(role)
    # A class outranks the name: `wifi_plug_power` measures power. Alarms are often filed under
    # diagnostics.
    is_alarm = hint.boolean and hint.device_class in BOOLEAN_CLASSES.values()
    is_classed = is_alarm or hint.device_class in lexicon.QUANTITY_OF_CLASS
    if (
        not word
        or (hint.ignored and not is_alarm)
        or hint.device_class in lexicon.DIAGNOSTIC_CLASSES
        or (not is_classed and is_diagnostic(word))
    ):
        return meaning.with_role(Role.IGNORED)
    return meaning


@lru_cache(maxsize=2048)
def classify_within(parent: str, word: str, hint: Hint = NO_HINT) -> Meaning:
    """Classify a word that stands below another, which may name or change its quantity.

    >>> classify_within("humidity", "percentage").field[:2]
    ('humidity.percentage', 'humidity')
    >>> classify_within("cpu", "temp").field[:2]
    ('cpu.temp', 'cpu_temp')
    """
    meaning = classify(word, hint._replace(label=f"{hint.label} {parent}".strip()))
    name = f"{parent}.{meaning.field.name}"
    above = classify(parent, hint)
    quantity = above.field.quantity
    if is_diagnostic("".join(tokens_of(parent)[-1:])):
        role = classify(f"{parent}_{word}", hint).role
        is_wanted = role is not Role.MEASUREMENT or is_of_a_part(meaning)
        meaning = meaning.with_role(role if is_wanted else Role.IGNORED)
    elif is_canonical(quantity) and (
        word.lower() in lexicon.FILLERS
        or lexicon.NUMBERED_CHANNEL.fullmatch(word.lower())
        or (word.lower() == "current" and quantity in lexicon.UNMISTAKABLE)
    ):
        meaning = above
    return meaning.named(name)


def measurement(word: str, hint: Hint = NO_HINT) -> Meaning | None:
    """Like `describe`, but None for diagnostics."""
    meaning = classify(word, hint)
    return meaning if meaning.role is Role.MEASUREMENT else None


def known(name: str, quantity: str = "", unit: str = "") -> Meaning:
    """A field whose quantity, by default its name, and unit are fixed by its format.

    `unit` is the sender's. One that does not fit the quantity is kept, and nothing is converted.

    >>> known("t", "temperature", "°F").convert(68)
    20.0
    """
    quantity = quantity or name
    if quantity in BOOLEAN_CLASSES:
        return Meaning(Field(name, quantity, "", Kind.BOOLEAN))
    meaning = canonical(name, quantity, unit) if quantity in QUANTITIES else None
    return meaning or Meaning(Field(name, quantity, unit))


def recognised(meaning: Meaning) -> Meaning:
    """Ignore what is no known quantity, for formats that send much else."""
    is_other = meaning.role is Role.MEASUREMENT and not is_canonical(meaning.field.quantity)
    return meaning.with_role(Role.IGNORED) if is_other else meaning


def describe(word: str, hint: Hint = NO_HINT) -> Meaning:
    """Work out a field from the sender's word and metadata. The word stays its name.

    >>> describe("Outdoor temperature (°F)").field[:3]
    ('Outdoor temperature', 'temperature', '°C')
    >>> describe("water_pressure").field.quantity
    'water_pressure'
    """
    name, unit = split_unit(word)
    hint = hint._replace(unit=hint.unit or unit)
    tokens = tokens_of(name)
    if hint.boolean:
        return as_boolean(name, hint.device_class)
    if not (hint.unit or hint.device_class or hint.counter) and _boolean_quantity(tokens):
        return as_boolean(name).with_certainty(Certainty.GUESSED)
    is_hot = lexicon.HOT.search("_".join([*tokens_of(hint.label), *tokens]))
    tokens = _without_proper_names(tokens)
    guess = _guess(tokens)
    quantity = _quantity(guess, tokens, hint)
    if quantity is None:
        return unrecognised(name, name, hint)
    label = "_".join(_without_proper_names(tokens_of(hint.label)))
    other = lexicon.OTHER_QUANTITY.get(quantity, lexicon.OTHER_QUANTITY[""])
    if other.search("_".join(tokens)):
        return replace(unrecognised(name, name, hint), certain=True)
    if found := other.search(label):
        return unrecognised(name, f"{found[0].strip('_')}_{name}", hint)
    meaning = canonical(name, quantity, hint.unit or guess.unit)
    if meaning is None or (hint.gauge and meaning.field.kind is Kind.COUNTER):
        return unrecognised(name, name, hint)
    if quantity == "temperature" and is_hot:
        return meaning.with_certainty(Certainty.GUESSED)
    return meaning.with_certainty(_certainty(quantity, guess, tokens, hint))


def unrecognised(name: str, quantity: str, hint: Hint = NO_HINT) -> Meaning:
    """A number that is passed on under the sender's own word, and not judged."""
    quantity = quantity.lower()
    if is_canonical(quantity):
        # The limits and the trusted value of a canonical quantity presume its unit and kind.
        quantity = "_".join([quantity, *(tokens_of(hint.unit or hint.device_class) or ["other"])])
    field = Field(name, quantity, hint.unit, Kind.COUNTER if hint.counter else Kind.LEVEL)
    is_declared = bool(hint.unit or hint.device_class)
    certainty = Certainty.DECLARED if is_declared else Certainty.GUESSED
    return Meaning(field, certain=is_declared, certainty=certainty)


def as_boolean(name: str, device_class: str = "") -> Meaning:
    tokens = tokens_of(name)
    by_class = "water_leak" if device_class == "moisture" else lexicon.BOOLEAN_OF.get(device_class)
    by_name = _boolean_quantity(tokens) or lexicon.BOOLEAN_IF_TYPED.get("_".join(tokens))
    if device_class and device_class not in ("safety", "problem"):
        by_name = None
    quantity = by_class or by_name or device_class or name.lower()
    if quantity in QUANTITIES:
        quantity += "_detected"
    certainty = Certainty.DECLARED if device_class else Certainty.KNOWN
    return Meaning(Field(name, quantity, "", Kind.BOOLEAN), certainty=certainty)


def among(meaning: Meaning, keys: Iterable[str]) -> Meaning:
    """Drop a guess that the keys beside it speak against.

    >>> among(describe("energy"), ["energy", "distance"]).field.quantity
    'radar_energy'
    """
    quantity = meaning.field.quantity
    if quantity not in _MISLEADING_COMPANY or meaning.certainty is not Certainty.GUESSED:
        return meaning
    company = {_company(key[:64]) for key in keys}
    if "meter" in company or _MISLEADING_COMPANY[quantity] not in company:
        return meaning
    other = unrecognised(meaning.field.name, f"{_MISLEADING_COMPANY[quantity]}_{quantity}")
    return other.with_role(meaning.role)


def split_unit(word: str) -> tuple[str, str]:
    """Split `power (kW)` or `power [kW]` into its name and its unit."""
    found = _BRACKETED.fullmatch(word) if word.endswith((")", "]")) else None
    return (found[1], found[2].strip()) if found else (word, "")


@lru_cache(maxsize=1024)
def _company(key: str) -> str:
    return next((_COMPANY[token] for token in tokens_of(key) if token in _COMPANY), "")


def _boolean_quantity(tokens: list[str]) -> str | None:
    tokens = [_NUMBERED.sub("", token) for token in tokens]
    while tokens:
        for phrase in ("_".join(tokens[-2:]), tokens[-1]):
            if phrase in lexicon.BOOLEAN_OF:
                is_other = not lexicon.NO_BOOLEAN_AFTER.isdisjoint(tokens[-2:-1])
                return None if is_other else lexicon.BOOLEAN_OF[phrase]
        if len(tokens) == 1:
            return lexicon.BOOLEAN_ALONE.get(tokens[0])
        last = tokens.pop()
        if last not in lexicon.BOOLEAN_ENDINGS and not CHANNEL.fullmatch(last):
            break
    return None


def _quantity(guess: _Guess, tokens: list[str], hint: Hint) -> str | None:
    """The class says what a number is; else its name does; else its unit."""
    if hint.device_class:
        # One class serves for the wind and its gusts, and one for rain of every period.
        if guess.quantity in ("rain", "wind_gust"):
            return guess.quantity
        return lexicon.QUANTITY_OF_CLASS.get(hint.device_class)
    if guess.quantity != "voc" and not lexicon.ABOUT_A_VALUE.isdisjoint(tokens):
        return None
    by_unit = lexicon.QUANTITY_OF_UNIT.get(hint.unit.lower())
    if by_unit == "energy" and (not hint.counter and lexicon.TOTALS.isdisjoint(tokens)):
        by_unit = None
    # `current` also means "now", as in `current_import`.
    return (by_unit or guess.quantity) if guess.quantity in (None, "current") else guess.quantity


def _certainty(quantity: str, guess: _Guess, tokens: list[str], hint: Hint) -> Certainty:
    unit = plain_unit(hint.unit or guess.unit)
    is_air = unit in _BAROMETER_UNITS or not lexicon.OF_THE_AIR.isdisjoint(
        [*tokens, *hint.device_class.split("_")]
    )
    # Kelvin is mostly used for differences.
    if (quantity == "pressure" and not is_air) or unit == "k":
        return Certainty.GUESSED
    is_named = bool(hint.device_class) or guess.quantity == quantity
    if unit and is_named:
        return Certainty.DECLARED
    is_plain = bool(unit or hint.device_class or guess.plain)
    is_sure = quantity in lexicon.UNMISTAKABLE or (quantity == "pressure" and bool(unit))
    return Certainty.KNOWN if is_plain and is_sure else Certainty.GUESSED


def _guess(written: list[str]) -> _Guess:
    """Find the quantity nearest to the end of a name, and the unit where one follows it."""
    tokens = [_NUMBERED.sub("", token) for token in written]
    if len(tokens) > 1 and tokens[-1] == "current" and tokens[-2] in QUANTITY_OF:
        tokens.pop()  # `temperature_current` is the temperature now
    for end in range(len(tokens), 0, -1):
        for start in range(max(end - _LONGEST_PHRASE, 0), end):
            phrase = "_".join(tokens[start:end])
            if phrase in lexicon.WITH_UNIT:
                return _Guess("temperature", lexicon.WITH_UNIT[phrase], plain=True)
            quantity = QUANTITY_OF.get(phrase)
            if quantity is None or (unit := _unit_after(quantity, tokens[end:])) is None:
                continue
            before = tokens[:start]
            if not unit and phrase in QUANTITIES[quantity].scales:
                unit = phrase  # as in `total_kwh`
            is_ambiguous = quantity in lexicon.AMBIGUOUS and phrase not in lexicon.OF_THE_AIR
            if unit or not is_ambiguous or lexicon.HARMLESS.issuperset(before):
                plain = quantity != "temperature" or _is_place(written[:start])
                return _Guess(quantity, unit, plain)
    for place in reversed(range(len(tokens))):
        if tokens[place] in lexicon.TELLING:
            quantity, after = QUANTITY_OF[tokens[place]], tokens[place + 1 :]
            # As in `TempF_probe` and `temperature_probe_F`.
            unit = "F" if quantity == "temperature" and "f" in (*after[:1], *after[-1:]) else ""
            others = written[:place] + written[place + 1 :]
            return _Guess(quantity, unit, lexicon.PLACES.issuperset(others))
    return _Guess()


def _unit_after(quantity: str, rest: list[str]) -> str | None:
    """The unit in the words that follow a quantity, or None if they make it something else."""
    rest = [token for token in rest if not token.isdigit()]
    for place, token in enumerate(rest):
        unit = "/".join(rest[place:])
        if plain_unit(unit) in QUANTITIES[quantity].scales:
            return unit
        if not CHANNEL.fullmatch(token) and token not in lexicon.DIRECTIONS:
            return None
    return ""


def _is_place(tokens: list[str]) -> bool:
    # A word with a digit is a sensor's type or number.
    return all(token in lexicon.PLACES or not token.isalpha() for token in tokens)
