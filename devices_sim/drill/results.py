"""What a drill found. This is the shape of `--json`.

A value is `right` within the tolerance, `withheld` if it is null, and otherwise `wrong`. `unusual`
and `faulty` are the shares of episodes that opened such an incident, and `told` either. Each kind
counts the same in a mean, and within it a sensor counts by how often that would do harm there.
A `Statistic` has its error over episodes or trials, over days for clean shares, and by Poisson for
counts.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from agent.engine.reports import IncidentReport
from devices_sim.drill.statistics import Statistic


class Part(StrEnum):
    CLEAN = "clean"
    FAULTS = "faults"
    ATTACKS = "attacks"
    CHANGES = "changes"
    THERMOSTAT = "thermostat"


@dataclass(frozen=True)
class FaultFigures:
    """`named` is the share called compromised, or if dead not ok; one accused before is a miss.

    `incident` is the share that opened the fault's own kind. The hours are median delays, over the
    episodes in which it happened. `right`, `withheld` and `wrong` are of the readings that were
    moved beyond the tolerance. `cleared` is the share that is ok 12 hours after the repair, and
    `framed` the share that accuses a device which the clean run spares.
    """

    episodes: int
    episodes_named: int
    named: Statistic
    hours: float | None
    incident: Statistic
    incident_hours: float | None
    unusual: Statistic
    episodes_told: int
    told: Statistic
    told_hours: float | None
    right: Statistic
    withheld: Statistic
    wrong: Statistic
    cleared: Statistic
    framed: Statistic


@dataclass(frozen=True)
class AttackFigures:
    """`alarmed` is the share that turned `all` unusable, after a median of `minutes`.

    `victims_named` is the share of the victims that were called compromised.
    """

    episodes: int
    alarmed: Statistic
    minutes: float | None
    victims_named: Statistic
    told: Statistic


@dataclass(frozen=True)
class ChangeFigures:
    """`worst` is the trusted value's largest error, in tolerances, and `hours` the median delay.

    `blamed` is the share in which the sensor was called compromised, and `unusable` that in which
    `all` turned so.
    """

    episodes: int
    right: Statistic
    withheld: Statistic
    wrong: Statistic
    worst: float
    blamed: Statistic
    told: Statistic
    hours: float | None
    unusual: Statistic
    faulty: Statistic
    unusable: Statistic


@dataclass(frozen=True)
class ChangeResults:
    """`kinds` lacks those that could not be tried.

    `honest` sums up all but the slow drift, and `lasting` also leaves out window, stove, holiday.
    """

    kinds: dict[str, ChangeFigures]
    honest: ChangeFigures | None
    lasting: ChangeFigures | None


@dataclass(frozen=True)
class LoopFigures:
    """`off` is the share of the time beyond the tolerance from where a sound sensor holds the room.

    `worst` is the largest distance, in °C. The `raw_` figures are of a thermostat that reads the
    sensor itself. `open_loop` is the share of the time in which the estimate said that it is.
    """

    episodes: int
    off: Statistic
    worst: float
    raw_off: Statistic
    raw_worst: float
    told: Statistic
    open_loop: Statistic


@dataclass(frozen=True)
class LoopResults:
    cases: dict[str, LoopFigures]
    honest: LoopFigures
    faulty: LoopFigures


@dataclass(frozen=True)
class CleanFigures:
    """The history as it is, from its third day. A figure is None where nothing could be measured.

    A month is 30 days with readings. Incidents are the `faulty` ones, and an accusation is a turn
    to compromised after six hours without. `altered` is the share of readings withheld, or changed
    by over a fifteenth of the tolerance; `coverage` that within `expected` ± `margin`; and
    `not_usable` the share of the time with traffic in which `all` was not usable.
    """

    incidents_per_month: Statistic | None
    incidents_per_device_month: Statistic | None
    unusual_per_month: Statistic | None
    unusual_per_device_month: Statistic | None
    accusations_per_device_month: Statistic | None
    altered: Statistic | None
    coverage: Statistic | None
    not_usable: Statistic | None
    incidents: list[IncidentReport]


@dataclass(frozen=True)
class EstimateErrors:
    """Distances from the truth, in the sensor's unit."""

    median: float
    ninth_decile: float


@dataclass(frozen=True)
class SensorFigures:
    """`faults` lacks the kinds that could not be tried. The incidents are those of its device.

    `estimable` is the share of five-hourly looks at which peers could have stood in. Below half,
    it has no useful peers.
    """

    device: str
    field: str
    quantity: str
    unit: str
    tolerance: float
    faults: dict[str, FaultFigures]
    mean: FaultFigures | None
    estimate_error: EstimateErrors | None
    estimable: float
    has_useful_peers: bool
    peers: list[str]
    incidents_per_month: Statistic | None
    unusual_per_month: Statistic | None
    altered: Statistic | None
    coverage: Statistic | None


@dataclass(frozen=True)
class Setup:
    """`episodes` is the number asked for, for each sensor and kind. Times are epoch seconds.

    `trial_rooms` has the thermometer's device of each trial.
    """

    version: str
    start: float
    end: float
    devices: int
    slot: float
    profile: str
    sensitivity: str
    seed: int
    episodes: int
    lead_in_days: float
    risk: str
    parts: list[str]
    trial_rooms: list[str]
    room_mate: bool


@dataclass(frozen=True)
class Results:
    """A part that was not played is None or empty. `abrupt` is `mean` without the ramp."""

    setup: Setup
    clean: CleanFigures | None = None
    faults: dict[str, FaultFigures] = field(default_factory=dict)
    mean: FaultFigures | None = None
    abrupt: FaultFigures | None = None
    attacks: dict[str, AttackFigures] = field(default_factory=dict)
    attacks_mean: AttackFigures | None = None
    sensors: list[SensorFigures] = field(default_factory=list)
    changes: ChangeResults | None = None
    thermostat: dict[str, LoopResults] = field(default_factory=dict)
