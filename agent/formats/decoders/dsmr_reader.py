"""DSMR-reader: a smart meter's telegram, on `dsmr/reading/<field>` or as JSON on `dsmr/json`."""

from functools import partial

from agent.formats.fields.units import INVALID
from agent.formats.naming import Hint, describe, known
from agent.formats.parsing import read_bare
from agent.formats.routes import UNREAD, Events, Format, Route, Yielding

_DIRECTIONS = ("delivered", "returned")
_PHASES = ("l1", "l2", "l3")
_FIELDS = {
    name: known(name, quantity, unit)
    for quantity, unit, names in (
        ("energy", "kWh", [f"electricity_{way}_{n}" for way in _DIRECTIONS for n in (1, 2)]),
        ("power", "kW", [f"electricity_currently_{way}" for way in _DIRECTIONS]),
        ("power", "kW", [f"phase_currently_{way}_{n}" for way in _DIRECTIONS for n in _PHASES]),
        ("voltage", "V", [f"phase_voltage_{phase}" for phase in _PHASES]),
        ("current", "A", [f"phase_power_current_{phase}" for phase in _PHASES]),
    )
    for name in names
}
# The gas meter, which is wired to the electricity meter.
_FIELDS["extra_device_delivered"] = describe("gas", Hint("m³", counter=True)).named(
    "extra_device_delivered"
)


class DsmrReader(Format):
    """The base topic is the device's id."""

    name = "dsmr_reader"

    def route(self, base: str, levels: list[str]) -> Route | None:
        is_split = len(levels) == 2 and levels[0] == "reading"
        if not is_split and levels != ["json"]:
            is_own = levels[0].endswith(
                ("consumption", "meter-stats", "current-month", "current-year")
            )
            return UNREAD if is_own else None
        if (is_split and levels[1] not in _FIELDS) or self.context.catalogue.devices_below(base):
            return UNREAD
        key = levels[1] if is_split else None
        return Yielding(partial(self._read, base, key), self.look_up(base))

    def _read(self, base: str, key: str | None, payload: bytes, retain: bool, now: float) -> Events:
        values = {key: read_bare(payload)} if key else self.context.parse_object(payload)
        # A meter with one phase, or without gas, leaves those fields empty.
        samples = [
            (meaning, INVALID if values[name] is None else values[name])
            for name, meaning in _FIELDS.items()
            if name in values
        ]
        path = "split" if key else "json"
        return self.context.report_as(base, self.speaker, samples, retain, once_at=now, path=path)
