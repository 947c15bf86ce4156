"""What a drill found. This is the shape of `--json`; docs/drill.md defines each figure."""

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
    """The hours are medians, over the episodes in which it happened."""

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
    episodes: int
    alarmed: Statistic
    minutes: float | None
    victims_named: Statistic
    told: Statistic


@dataclass(frozen=True)
class ChangeFigures:
    """`worst` is the trusted value's largest error, in tolerances."""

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
    """`kinds` lacks those that could not be tried. `honest` sums up all but the slow drift."""

    kinds: dict[str, ChangeFigures]
    honest: ChangeFigures | None
    lasting: ChangeFigures | None


@dataclass(frozen=True)
class LoopFigures:
    """`worst` is in °C. The `raw_` figures are of a thermostat that reads the sensor itself."""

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
    """The history as it is. A figure is None where nothing could be measured."""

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
    """`faults` lacks the kinds that could not be tried. The incidents are those of its device."""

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
