"""What the states of one entity mean for one of the engine's devices."""

import math
from dataclasses import dataclass, field

from agent.formats.events import Heating
from agent.formats.fields.heating import ROOM_SET_POINTS
from agent.formats.fields.units import Meaning
from agent.formats.home_assistant.messages import Entity, State
from agent.formats.home_assistant.selection import meaning_of
from agent.formats.naming import known

_OUTPUTS = dict.fromkeys(("heating", "preheating"), 1.0)
_OUTPUTS |= dict.fromkeys(("idle", "off", "cooling", "drying", "fan", "defrosting"), 0.0)
_HEATING_MODES = ("heat", "heat_cool", "auto")
_OTHER_MODES = ("off", "cool", "dry", "fan_only")


@dataclass(slots=True, eq=False)
class Link:
    """`field_name` is empty where the entity gives no measurement, or where MQTT names it.

    `is_read` is false where MQTT brings its news, so that only its history is of use.
    """

    entity: Entity
    device: str
    field_name: str = ""
    is_read: bool = True
    is_wanted: bool = False  # by the user's word, whatever its name suggests
    home_unit: str = "°C"
    meters: tuple[str, ...] = ()  # of a switch: the fields that measure its load
    _meanings: dict[str, Meaning] = field(default_factory=dict)

    @property
    def is_climate(self) -> bool:
        return self.entity.domain == "climate"

    def meaning(self, unit: str) -> Meaning:
        """What its measurement means in a unit, which the user may change at any time."""
        if (meaning := self._meanings.get(unit)) is None:
            if self.is_climate:
                meaning = known("temperature", unit=unit or self.home_unit)
            else:
                meaning = meaning_of(self.entity, unit, is_wanted=self.is_wanted)
            meaning = meaning.named(self.field_name or meaning.field.name)
            self._meanings = {unit: meaning}
        return meaning

    def heating(self, state: State) -> Heating | None:
        """Read the state of a climate entity."""
        if state.state in _OTHER_MODES:
            return Heating(self.device, -math.inf, 0.0)
        degrees = self.meaning(state.unit).convert(state.set_point)
        low, high = ROOM_SET_POINTS
        if state.state not in _HEATING_MODES or degrees < low or degrees > high:
            return None
        set_point = None if math.isnan(degrees) else degrees
        output = _OUTPUTS.get(state.action or "")
        is_empty = set_point is None and output is None
        return None if is_empty else Heating(self.device, set_point, output)
