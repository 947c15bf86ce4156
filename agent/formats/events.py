"""What a message can mean. Decoders produce these and the engine consumes them."""

from collections.abc import Sequence
from dataclasses import dataclass

from agent.vocabulary import Certainty, Field, Verdict


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """A device and the fields of one shape of its messages.

    Sources compare by identity. The router hands out the same object for the same shape, so the
    engine finds its columns with one dictionary look-up. `certainties` has an entry for each
    field, or is empty where all are known.
    """

    device: str
    fields: tuple[Field, ...]
    gateway: str | None = None
    certainties: tuple[Certainty, ...] = ()


@dataclass(slots=True)
class Reading:
    """Values in canonical units, in the order of `source.fields`.

    A boolean is 0.0 or 1.0. NaN means that the device named the field but gave no usable number;
    infinities never occur. `stale` marks a last known value of unknown age (a retained message or
    a gateway replaying its cache), which is shown but is no evidence.
    """

    source: Source
    values: Sequence[float]
    stale: bool = False


@dataclass(frozen=True, slots=True)
class Judgement:
    """An external monitor's fresh verdict on a device."""

    device: str
    verdict: Verdict
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Availability:
    """A device says, or its last will says, that it is reachable or not.

    `may_sleep` is set where going offline between reports is normal, as for deep-sleep nodes.
    """

    device: str
    online: bool
    may_sleep: bool = False


@dataclass(frozen=True, slots=True)
class GatewayStatus:
    """The gateway named in `Source.gateway` is up or down."""

    gateway: str
    online: bool


@dataclass(frozen=True, slots=True)
class Alive:
    """A device sent a fresh message that holds no measurement, such as a battery level."""

    device: str


@dataclass(frozen=True, slots=True)
class Battery:
    """What a device says of its battery: the charge in per cent, its own warning, or both.

    `is_void` takes back what was said before: it has no battery in use, or that was no charge.
    """

    device: str
    percent: float | None = None
    low: bool | None = None
    is_void: bool = False


@dataclass(frozen=True, slots=True)
class Unchanged:
    """A device that sends only changes is working, so these fields' last values still hold.

    It is no new sample, and so no evidence that a sensor is stuck.
    """

    device: str
    fields: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Invalidated:
    """A field has no value for now, by its ecosystem's own word. That accuses nobody."""

    device: str
    field: str


@dataclass(frozen=True, slots=True)
class Heating:
    """What a thermostat or a radiator valve says of itself. None leaves the last word standing.

    `set_point` is in °C, and -inf while it is switched off. `output` is the share of its full
    heat that it gives, from 0 to 1.
    """

    device: str
    set_point: float | None = None
    output: float | None = None


@dataclass(frozen=True, slots=True)
class Switched:
    """A relay or a plug is on or off. `meters` names the fields that measure only its load."""

    device: str
    on: bool
    meters: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Described:
    """What the user calls a device, and the room that it is in. Either may be empty."""

    device: str
    name: str = ""
    room: str = ""


@dataclass(frozen=True, slots=True)
class HomeUnits:
    """The unit in which the home's people read temperatures. Only texts use it."""

    temperature: str


@dataclass(frozen=True, slots=True)
class Renamed:
    """A gateway says that one of its devices has a new id."""

    old: str
    new: str


@dataclass(frozen=True, slots=True)
class Removed:
    """The user has deleted a device, or asked for it to be left out."""

    device: str


@dataclass(frozen=True, slots=True)
class Current:
    """What an ecosystem holds to be true now, without saying when it was reported."""

    reading: Reading


@dataclass(frozen=True, slots=True)
class Refusal:
    """A message that was meant for the agent but cannot be used.

    `kind` comes from a small fixed set, because it labels a counter; `detail` is for people.
    `over_limit` is set where a limit, not the syntax, was the cause.
    """

    kind: str
    detail: str
    device: str | None = None
    over_limit: bool = False


DeviceNews = Availability | Alive | Battery | Unchanged | Invalidated
HomeNews = Heating | Switched | Described | HomeUnits
GatewayNews = GatewayStatus | Renamed | Removed | Current
Event = Reading | Judgement | Refusal | GatewayNews | DeviceNews | HomeNews
