"""Scores one episode from what the agent published in it."""

from dataclasses import dataclass

import numpy as np

from devices_sim.drill.forgery import Forgery
from devices_sim.drill.history import Floats, Sensor
from devices_sim.drill.plan import Episode, scored
from devices_sim.drill.transcript import Transcript

ACCUSED = ("compromised",)
# Silence is no evidence of a lie, so a dead sensor is named once it is no longer called ok.
MISSED = ("compromised", "undecided")


@dataclass(frozen=True)
class FaultOutcome:
    """`right`, `withheld` and `wrong` are shares of the readings that the fault made harmful.

    `accused` are the other devices that were called compromised, with or without good cause.
    """

    episode: Episode
    sensor: Sensor
    named_after: float | None
    incident_after: float | None
    is_unusual: bool
    told_after: float | None
    right: float
    withheld: float
    wrong: float
    cleared: bool
    accused: set[str]
    estimate_errors: Floats


@dataclass(frozen=True)
class AttackOutcome:
    episode: Episode
    alarmed_after: float | None
    victims_named: float
    is_told: bool


def score_fault(episode: Episode, transcript: Transcript, slot: float) -> FaultOutcome:
    ((sensor, forged),) = episode.forged.items()
    start = episode.start
    device = sensor.id.device
    during = sensor.between(start, episode.end)
    latest, ends = scored(sensor.times[during], slot)
    truth = sensor.values[during][latest]
    served = [transcript.values[sensor.id].at(end) for end in ends.tolist()]
    errors = np.abs(np.array([entry.value for entry in served]) - truth)
    felt = errors[np.abs(forged[latest] - truth) > sensor.tolerance]
    delays = {
        incident["kind"]: incident["time"] - start
        for incident in reversed(transcript.opened({device}, start, episode.end))
    }
    incident_after = delays.get("silent" if episode.kind is Forgery.DEAD else "faulty")
    told = [delay for delay in (incident_after, delays.get("unusual")) if delay is not None]
    return FaultOutcome(
        episode,
        sensor,
        named_after=_named_after(episode, transcript, device),
        incident_after=incident_after,
        is_unusual="unusual" in delays,
        told_after=min(told, default=None),
        right=float(np.mean(felt <= sensor.tolerance)),
        withheld=float(np.mean(np.isnan(felt))),
        wrong=float(np.mean(felt > sensor.tolerance)),
        cleared=transcript.verdicts[device].items[-1] == "ok",
        accused=transcript.accused(start, episode.until) - {device},
        estimate_errors=errors[[entry.is_estimate for entry in served]],
    )


def score_attack(episode: Episode, transcript: Transcript) -> AttackOutcome:
    """An alarm that was already ringing is a miss."""
    start = episode.start
    state = transcript.state
    alarm = state.first(("unusable",), start, episode.end) if state.at(start) == "usable" else None
    named = [_named_after(episode, transcript, device) is not None for device in episode.devices]
    opened = transcript.opened(episode.devices, start, episode.end)
    return AttackOutcome(
        episode,
        alarmed_after=None if alarm is None else alarm - start,
        victims_named=sum(named) / len(named),
        is_told=alarm is not None or any(i["kind"] in ("faulty", "unusual") for i in opened),
    )


def _named_after(episode: Episode, transcript: Transcript, device: str) -> float | None:
    """Return the delay, or None for a miss. A device that already stood accused is a miss."""
    verdicts = transcript.verdicts[device]
    words = MISSED if episode.kind is Forgery.DEAD else ACCUSED
    named = verdicts.first(words, episode.start, episode.end)
    return None if named is None or verdicts.at(episode.start) in ACCUSED else named - episode.start
