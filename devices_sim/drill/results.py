"""What a drill found. This is the shape of `--json`; docs/drill.md defines each figure."""

from dataclasses import dataclass

from agent.engine.reports import IncidentReport
from devices_sim.drill.statistics import Statistic


@dataclass(frozen=True)
class FaultFigures:
    """`hours` and `incident_hours` are medians, over the episodes in which it happened."""

    episodes: int
    episodes_named: int
    named: Statistic
    hours: float | None
    incident: Statistic
    incident_hours: float | None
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


@dataclass(frozen=True)
class CleanFigures:
    """The history as it is. A figure is None where nothing could be measured."""

    incidents_per_month: Statistic | None
    incidents_per_device_month: Statistic | None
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
    altered: Statistic | None
    coverage: Statistic | None


@dataclass(frozen=True)
class Setup:
    """`episodes` is the number asked for, for each sensor and kind. Times are epoch seconds."""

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


@dataclass(frozen=True)
class Results:
    setup: Setup
    clean: CleanFigures
    faults: dict[str, FaultFigures]
    mean: FaultFigures
    attacks: dict[str, AttackFigures]
    attacks_mean: AttackFigures | None
    sensors: list[SensorFigures]
