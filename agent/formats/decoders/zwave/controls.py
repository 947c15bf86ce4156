"""Z-Wave's command classes for thermostats and switches."""

import re
from typing import NamedTuple

from agent.formats.fields.heating import EITHER_SCALE, Control, Signal
from agent.formats.fields.relays import Relay

_TOPIC = re.compile(
    r"(?P<node>.+)/(?P<kind>[0-9]{2}|(?:thermostat|switch)_[a-z_]+)/(?:endpoint_)?"
    r"(?P<endpoint>[0-9]{1,3})/(?P<property>mode|state|currentValue|setpoint/[0-9]{1,2})"
)
_CLASSES = {
    "switch_binary": "37",
    "switch_multilevel": "38",
    "thermostat_mode": "64",
    "thermostat_operating_state": "66",
    "thermostat_setpoint": "67",
}
_CONTROLS = {
    ("64", "mode"): Control(Signal.MODE),
    ("66", "state"): Control(Signal.ACTION),
    ("67", "setpoint/1"): Control(Signal.SET_POINT, EITHER_SCALE),
    ("67", "setpoint/11"): Control(Signal.SETBACK, EITHER_SCALE),
    # On a radiator valve this is its opening, and elsewhere a dimmer or a blind.
    ("38", "currentValue"): Control(Signal.VALVE, is_vague=True),
}


def _numbered(words: dict[str, tuple[int, ...]]) -> dict[float, str]:
    return {number: word for word, numbers in words.items() for number in numbers}


_WORDS = {
    "64": _numbered(
        {"off": (0,), "heat": (1, 3, 4, 5, 7, 10, 15), "setback": (11,), "cool": (2, 6, 8, 12)}
    ),
    "66": _numbered({"idle": (0, 4, 5), "heat": (1, 7, 8, 10, 11), "cool": (2, 3, 6, 9)}),
}


class ControlTopic(NamedTuple):
    """`words` names the numbers of a mode or a state."""

    node: str
    what: Control | Relay
    words: dict[float, str]


def control_topic(path: str) -> ControlTopic | None:
    if (found := _TOPIC.fullmatch(path)) is None:
        return None
    kind = _CLASSES.get(found["kind"], found["kind"])
    if (kind, found["property"]) == ("37", "currentValue"):
        # The meter of endpoint 0 measures all the others together.
        ending = f".{found['endpoint']}" if int(found["endpoint"]) else ""
        relay = Relay(ending, (f"power{ending}", f"current{ending}"), if_sole=not ending)
        return ControlTopic(found["node"], relay, {})
    control = _CONTROLS.get((kind, found["property"]))
    return control and ControlTopic(found["node"], control, _WORDS.get(kind, {}))
