"""Adds up, over a replay, how long each field's reading was out of use and what stood in."""

from collections import Counter
from dataclasses import dataclass, field

from agent.engine.reports import DeviceValues, FieldValue
from agent.monitor import SENSOR


@dataclass(slots=True)
class Substitute:
    """`example` is the latest entry with which a spell began. `seconds` are by source."""

    example: FieldValue
    spells: int = 0
    seconds: Counter[str] = field(default_factory=Counter)


class Substitutes:
    def __init__(self) -> None:
        self.by_field: dict[tuple[str, str], Substitute] = {}
        self._running: dict[str, tuple[float, dict[str, FieldValue]]] = {}

    def observe(self, device: str, values: DeviceValues | None, time: float) -> None:
        since, before = self._running.pop(device, (time, {}))
        for name, trusted in before.items():
            self.by_field[device, name].seconds[trusted["source"]] += round(time - since)
        fields = values["fields"] if values else {}
        if replaced := {name: each for name, each in fields.items() if each["source"] != SENSOR}:
            self._running[device] = time, replaced
            for name in replaced.keys() - before.keys():
                substitute = self.by_field.setdefault((device, name), Substitute(replaced[name]))
                substitute.example = replaced[name]
                substitute.spells += 1

    def finish(self, time: float) -> None:
        for device in list(self._running):
            self.observe(device, None, time)
