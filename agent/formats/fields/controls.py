"""What devices say of their heating and their relays, in objects or in single values."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from agent.formats.cache import Cache
from agent.formats.events import Event
from agent.formats.fields.heating import Control, Signal, Thermostats, control_of
from agent.formats.fields.relays import Relay, Relays, relays_among

MAX_KEYS = 200
MAX_KEY_LENGTH = 64


class Panel(NamedTuple):
    """`keys` names the member of each control, and then that of each relay."""

    keys: tuple[str, ...]
    controls: tuple[Control, ...]
    relays: tuple[Relay, ...]


def panel_of(document: dict[str, object]) -> Panel:
    keys = [key for key in document if len(key) <= MAX_KEY_LENGTH]
    return _panel(tuple(keys[:MAX_KEYS]))


def control_named(word: str, unit: str = "") -> Control | Relay | None:
    """What a field says that has a topic of its own."""
    return control_of(word[:MAX_KEY_LENGTH], unit) or relays_among([word]).get(word)


@lru_cache(maxsize=128)
def _panel(keys: tuple[str, ...]) -> Panel:
    controls = {key: control for key in keys if (control := control_of(key))}
    if any("irrigation" in key or "watering" in key for key in keys):
        controls = {key: one for key, one in controls.items() if one.signal is not Signal.VALVE}
    relays = relays_among(keys)
    return Panel((*controls, *relays), tuple(controls.values()), tuple(relays.values()))


def _is_small(value: object) -> bool:
    return (
        len(value) <= MAX_KEY_LENGTH
        if isinstance(value, str)
        else not isinstance(value, dict | list)
    )


class Controls:
    """The thermostats and relays of all devices."""

    def __init__(self, new_cache: Callable[[], Cache[Any, Any]]) -> None:
        self.thermostats = Thermostats(new_cache())
        self.relays = Relays(new_cache())
        # Most messages repeat the last one's controls, and this makes them several times cheaper.
        self._last: Cache[str, tuple[object, Sequence[Event]]] = new_cache()

    def report_one(
        self, device: str, what: Control | Relay, value: object, stale: bool, zone: str = ""
    ) -> Sequence[Event]:
        """The events of a topic that carries one value."""
        self._last.discard(device)
        if isinstance(what, Relay):
            return self.relays.report(device, [(what, value)], stale)
        if zone:
            return self.thermostats.report_zone(device, zone, [(what, value)])
        return self.thermostats.report(device, [(what, value)])

    def report(
        self, device: str, panel: Panel, values: Sequence[object], stale: bool
    ) -> Sequence[Event]:
        """The events of an object, given its values in the order of `panel.keys`."""
        if not values:
            return ()
        said, last = (panel, values, stale), self._last.get(device)
        if last is not None and last[0] == said:
            return last[1]
        events = self._report(device, panel, values, stale)
        if all(map(_is_small, values)):
            self._last.put(device, (said, events))
        else:
            self._last.discard(device)
        return events

    def _report(
        self, device: str, panel: Panel, values: Sequence[object], stale: bool
    ) -> Sequence[Event]:
        count = len(panel.controls)
        events: Sequence[Event] = ()
        if count:
            events = self.thermostats.report(device, zip(panel.controls, values, strict=False))
        # A thermostat's `state` says that it is enabled, and not that it heats.
        if panel.relays and not self.thermostats.has_set_point(device):
            states = zip(panel.relays, values[count:], strict=True)
            events = [*events, *self.relays.report(device, states, stale)]
        return events
