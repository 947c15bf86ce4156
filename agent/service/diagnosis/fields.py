"""Sorts the fields that were heard, each with the line of configuration that would change it."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from agent.formats.fields.lexicon import HOT, words
from agent.formats.fields.overrides import TABLE, setting_line, settling_line
from agent.formats.fields.units import is_canonical
from agent.formats.naming import tokens_of
from agent.service.diagnosis.findings import TRAFFIC, Finding
from agent.service.diagnosis.survey import HeardField, Survey
from agent.vocabulary import Certainty

# No room is this hot in °C, and in °F it spans a cellar to an attic.
ROOMS_IN_FAHRENHEIT = (45.0, 110.0)
# What a DS18B20 reads after power-on.
POWER_ON_CODE = 85.0
HOT_WATER = words("boiler water tank flow return supply dhw heating radiator pipe sauna cylinder")
MAX_WARNINGS = 10


class Treatment(StrEnum):
    GUESSED = "Guessed fields"
    READ = "Fields that are read"
    IGNORED = "Ignored fields"


class FieldLine(NamedTuple):
    setting: str
    remark: str


def field_lines(survey: Survey) -> dict[Treatment, list[FieldLine]]:
    lines: dict[Treatment, list[FieldLine]] = {treatment: [] for treatment in Treatment}
    for device, name, heard in _fields(survey):
        quantity, unit = heard.field.quantity, heard.field.unit
        what = f"{quantity} in {unit}" if unit else quantity
        if not is_canonical(quantity):
            treatment = Treatment.READ
            remark = f"{what}, not judged"
        elif heard.certainty is Certainty.GUESSED:
            treatment = Treatment.GUESSED
            remark = f"taken for {what}"
        else:
            treatment = Treatment.READ
            remark = f"{what}, {heard.certainty.name.lower()}"
        if treatment is Treatment.GUESSED:
            setting = settling_line(device, name, quantity)
        else:
            setting = setting_line(device, name, ignore=True)
        lines[treatment].append(FieldLine(setting, remark))
    lines[Treatment.IGNORED] = [
        FieldLine(setting_line(device, name, ignore=False), "")
        for device, name in sorted(survey.ignored)
        if device not in survey.devices or name not in survey.devices[device].fields
    ]
    return lines


def check_units(survey: Survey) -> Iterator[Finding]:
    suspects = [found for found in _fields(survey) if _looks_like_fahrenheit(*found)]
    for device, name, heard in suspects[:MAX_WARNINGS]:
        celsius = (heard.value - 32) / 1.8
        yield TRAFFIC.warning(
            f"{name} of {device} reads {heard.value:g}, which is taken for °C but looks like °F "
            f"({celsius:.1f} °C)",
            f"If so, add this line under {TABLE}: {setting_line(device, name, unit='°F')}",
        )


def _fields(survey: Survey) -> Iterator[tuple[str, str, HeardField]]:
    for device, heard in sorted(survey.devices.items()):
        yield from ((device, name, field) for name, field in heard.fields.items())


def _looks_like_fahrenheit(device: str, name: str, heard: HeardField) -> bool:
    low, high = ROOMS_IN_FAHRENHEIT
    tokens = tokens_of(f"{device} {name}")
    return (
        heard.field.quantity == "temperature"
        and heard.certainty is not Certainty.DECLARED
        and low <= heard.lowest <= heard.value <= heard.highest <= high
        and not heard.lowest == heard.highest == POWER_ON_CODE
        and HOT_WATER.isdisjoint(tokens)
        and not HOT.search("_".join(tokens))
    )
