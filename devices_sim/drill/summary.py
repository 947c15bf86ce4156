"""Sums episodes up: by kind, over all kinds, and for each sensor. Every kind counts the same."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from devices_sim.drill.clean import USEFUL_SHARE, CleanRun, PeerSurvey
from devices_sim.drill.forgery import Forgery
from devices_sim.drill.history import Sensor
from devices_sim.drill.outcomes import AttackOutcome, FaultOutcome
from devices_sim.drill.results import AttackFigures, EstimateErrors, FaultFigures, SensorFigures
from devices_sim.drill.statistics import DIGITS, Statistic, mean_of, median, share
from devices_sim.home import HOUR

Outcome = TypeVar("Outcome", FaultOutcome, AttackOutcome)


def by_kind(outcomes: Sequence[Outcome], kinds: Sequence[Forgery]) -> dict[str, list[Outcome]]:
    groups = {kind.value: [o for o in outcomes if o.episode.kind is kind] for kind in kinds}
    return {kind: group for kind, group in groups.items() if group}


def fault_figures(outcomes: Sequence[FaultOutcome], clean: CleanRun) -> FaultFigures:
    def is_framing(outcome: FaultOutcome) -> bool:
        episode = outcome.episode
        return bool(outcome.accused - clean.transcript.accused(episode.start, episode.until))

    return FaultFigures(
        episodes=len(outcomes),
        episodes_named=sum(o.named_after is not None for o in outcomes),
        named=_share(outcomes, lambda o: o.named_after is not None),
        hours=_median(outcomes, lambda o: o.named_after, HOUR),
        incident=_share(outcomes, lambda o: o.incident_after is not None),
        incident_hours=_median(outcomes, lambda o: o.incident_after, HOUR),
        unusual=_share(outcomes, lambda o: o.is_unusual),
        episodes_told=sum(o.told_after is not None for o in outcomes),
        told=_share(outcomes, lambda o: o.told_after is not None),
        told_hours=_median(outcomes, lambda o: o.told_after, HOUR),
        right=_share(outcomes, lambda o: o.right),
        withheld=_share(outcomes, lambda o: o.withheld),
        wrong=_share(outcomes, lambda o: o.wrong),
        cleared=_share(outcomes, lambda o: o.cleared),
        framed=_share(outcomes, is_framing),
    )


def attack_figures(outcomes: Sequence[AttackOutcome]) -> AttackFigures:
    return AttackFigures(
        episodes=len(outcomes),
        alarmed=_share(outcomes, lambda o: o.alarmed_after is not None),
        minutes=_median(outcomes, lambda o: o.alarmed_after, 60),
        victims_named=_share(outcomes, lambda o: o.victims_named),
        told=_share(outcomes, lambda o: o.is_told),
    )


def sensor_figures(
    sensor: Sensor, outcomes: Sequence[FaultOutcome], clean: CleanRun, survey: PeerSurvey
) -> SensorFigures:
    own = [outcome for outcome in outcomes if outcome.sensor is sensor]
    errors = np.concatenate([[], *(outcome.estimate_errors for outcome in own)])
    quantiles = np.quantile(errors, (0.5, 0.9)).round(DIGITS).tolist() if len(errors) else None
    altered, coverage = clean.values([sensor])
    estimable = survey.estimable(sensor.id)
    return SensorFigures(
        *sensor.id,
        quantity=sensor.quantity,
        unit=sensor.unit,
        tolerance=sensor.tolerance,
        faults={
            kind: fault_figures(some, clean) for kind, some in by_kind(own, [*Forgery]).items()
        },
        mean=fault_figures(own, clean) if own else None,
        estimate_error=EstimateErrors(*quantiles) if quantiles else None,
        estimable=round(estimable, DIGITS),
        has_useful_peers=estimable >= USEFUL_SHARE,
        peers=survey.peers(sensor.id),
        incidents_per_month=clean.incidents_per_month(sensor.id.device),
        unusual_per_month=clean.unusual_per_month(sensor.id.device),
        altered=altered,
        coverage=coverage,
    )


def _share(outcomes: Sequence[Outcome], measure: Callable[[Outcome], float]) -> Statistic:
    shares = []
    for group in by_kind(outcomes, [*Forgery]).values():
        shares.append(share([measure(o) for o in group], [o.episode.weight for o in group]))
    return mean_of(shares)


def _median(
    outcomes: Sequence[Outcome], delay: Callable[[Outcome], float | None], unit: float
) -> float | None:
    totals: dict[Forgery, float] = dict.fromkeys(Forgery, 0.0)
    for outcome in outcomes:
        totals[outcome.episode.kind] += outcome.episode.weight
    weights = [o.episode.weight / totals[o.episode.kind] for o in outcomes]
    seconds = median([*map(delay, outcomes)], weights)
    return None if seconds is None else round(seconds / unit, DIGITS)
