"""How a measurement appears as an entity: its platform, class, unit, label and precision."""

from agent.engine import slug
from agent.formats.fields.units import BOOLEAN_CLASSES
from agent.quantities import QUANTITIES, Quantity
from agent.service.homeassistant.feed import Json
from agent.vocabulary import Field, Kind
from agent.wording import printable

LONGEST_NAME, LONGEST_UNIT = 80, 20
COUNTER_DECIMALS, SIGNIFICANT_DIGITS = 3, 4


def form(field: Field) -> str:
    return "flag" if field.kind is Kind.BOOLEAN else "value"


def key(field: Field) -> str:
    """The name of its state in the feed."""
    return f"{form(field)}_{slug(field.name)}"


def label(field: Field) -> str:
    """
    >>> label(Field("pm25", "pm25")), label(Field("wind_speed.2", "wind_speed"))
    ('PM2.5', 'wind speed.2')
    """
    usual = QUANTITIES.get(field.name)
    return printable((usual and usual.acronym) or field.name.replace("_", " "), LONGEST_NAME)


def describe(field: Field) -> Json:
    """A class is given only where kind and unit fit it, or Home Assistant would refuse it."""
    if field.kind is Kind.BOOLEAN:
        entity = {"platform": "binary_sensor", "device_class": BOOLEAN_CLASSES.get(field.quantity)}
        return {option: setting for option, setting in entity.items() if setting}
    usual = _usual(field)
    options = {
        "platform": "sensor",
        "device_class": usual and usual.device_class,
        "unit_of_measurement": printable(field.unit, LONGEST_UNIT) or None,
        "suggested_display_precision": _decimals(field),
        # A trusted total can jump, which statistics would book as consumption.
        "state_class": None if field.kind is Kind.COUNTER else "measurement",
    }
    return {option: setting for option, setting in options.items() if setting is not None}


def rounded(value: float, field: Field) -> float:
    """Round an average to what sensors measure."""
    decimals = _decimals(field)
    if decimals is None:
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    return round(value, decimals) if decimals else round(value)


def _decimals(field: Field) -> int | None:
    if usual := _usual(field):
        return usual.decimals
    return COUNTER_DECIMALS if field.kind is Kind.COUNTER else None


def _usual(field: Field) -> Quantity | None:
    usual = QUANTITIES.get(field.quantity)
    return usual if usual and (usual.unit, usual.kind) == (field.unit, field.kind) else None
