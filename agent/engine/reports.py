"""The payloads that the agent publishes: its wire format. Times are epoch seconds.

Users' automations read these fields, so a release may add to them but never takes one away.
"""

from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

State = Literal["usable", "unusable", "unknown"]
Cause = Literal["trusted", "distrusted", "silent", "learning", "waiting"]
Subject = Literal[
    "trust",
    "alert",
    "value",
    "device",
    "device_trust",
    "values",
    "incident",
    "incidents",
    "ignored",
    "rooms",
    "reset",
    "other",
]
IncidentKind = Literal["faulty", "unusual", "silent", "battery"]
IncidentOutcome = Literal["recovered", "accepted", "adopted", "removed"]


class Counts(TypedDict):
    ok: int
    compromised: int
    undecided: int


class Beliefs(TypedDict):
    ok: float
    compromised: float
    undecided: float


class TrustReport(TypedDict):
    time: float
    group: str
    state: State
    cause: Cause
    reason: str
    since: float
    trust: float
    score: float
    utility: float
    counts: Counts
    heard: int
    beliefs: Beliefs
    recovery_seconds: float | None
    profile: str
    risk: str
    slot: float


class Alert(TypedDict):
    time: float
    group: str
    state: State
    previous: State
    cause: Cause
    reason: str
    devices: list[str]
    trust: float
    recovery_seconds: float | None


class ValueReport(TypedDict):
    time: float
    group: str
    quantity: str
    kind: str
    unit: str
    value: float | bool | None
    sources: int
    estimates: int


class FieldValue(TypedDict):
    """`source` is `sensor`, `estimate` or `none`. `note` is advice about the field's set-up.

    An estimate has a `basis`: `offset`, `smoothed`, `switch`, `room`, `heater`, `peers` or `held`.
    It is `open_loop` where its room is heated and it would not show what the heater does.
    """

    value: float | bool | None
    source: str
    raw: float | bool | None
    expected: float | None
    margin: float | None
    quantity: str
    unit: str
    note: NotRequired[str]
    basis: NotRequired[str]
    open_loop: NotRequired[bool]


class DeviceValues(TypedDict):
    """`name` is what the user calls the device, where that is known."""

    time: float
    device: str
    fields: dict[str, FieldValue]
    name: NotRequired[str]


class IncidentReport(TypedDict):
    """`id` is the same on opening and closing. `devices` is there when it concerns several at once.

    `name` is what the user calls the device, where that is known. An `urgent` one should not wait
    for the morning. On closing, `opening_reason` is the `reason` with which it opened.
    """

    time: float
    id: str
    device: str
    event: Literal["opened", "closed"]
    kind: IncidentKind
    since: float
    reason: str
    outcome: NotRequired[IncidentOutcome]
    opening_reason: NotRequired[str]
    devices: NotRequired[list[str]]
    name: NotRequired[str]
    urgent: NotRequired[bool]


class IncidentList(TypedDict):
    time: float
    count: int
    open: list[IncidentReport]


class IgnoredList(TypedDict):
    time: float
    devices: list[str]


class RoomReport(TypedDict):
    """`origin` says how the room is known: from the `setting`, an `area`, or `names` and data."""

    name: str
    origin: str
    sensors: list[str]
    heaters: list[str]


class RoomList(TypedDict):
    time: float
    rooms: list[RoomReport]


class DeviceReport(TypedDict):
    """`learning` is there while the verdict is undecided only since the device is new."""

    time: float
    device: str
    verdict: str
    reasons: list[str]
    trust: float
    learning: NotRequired[bool]


class DeviceTrust(TypedDict):
    time: float
    device: str
    trust: float


class ResetNotice(TypedDict):
    time: float
    group: str | None
    device: str | None
    by: str
    request: str | None
    done: bool
    detail: str


class Publication(NamedTuple):
    """A message to publish. A payload of None clears the retained topic; a string goes as it is.

    `name` is the group or device that the message is about.
    """

    subject: Subject
    name: str
    topic: str
    payload: Any
    time: float
    retain: bool = True
    qos: int = 0
