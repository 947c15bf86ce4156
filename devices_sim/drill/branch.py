"""Plays one episode on a copy of the clean run's engine. A branch can go to another process."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from agent.engine import Engine, snapshots
from agent.formats import Event, Reading
from agent.settings import Settings
from devices_sim.drill.forgery import Forgery
from devices_sim.drill.history import DecodedHistory, Entry, SensorId
from devices_sim.drill.plan import Episode
from devices_sim.drill.transcript import Transcript


def feed(engine: Engine, entries: Iterable[Entry], transcript: Transcript) -> None:
    for time, topic, events, command in entries:
        if command is None:
            publications = engine.receive_events(topic, events, time)
        else:
            publications = engine.receive(topic, command, False, time)
        if publications:
            transcript.observe(publications)


@dataclass(frozen=True)
class Branch:
    settings: Settings
    snapshot: snapshots.Snapshot
    standing: snapshots.Standing
    entries: list[Entry]
    transcript: Transcript

    @classmethod
    def of(cls, engine: Engine, entries: list[Entry], watched: Iterable[SensorId]) -> Self:
        """Branch off where the engine now is. It can move on without touching the copy."""
        facts, devices = snapshots.take_snapshot(engine)
        state = snapshots.Snapshot(facts, list(devices)), snapshots.take_standing(engine, True)
        transcript = Transcript(watched)
        transcript.observe(engine.retained(), at=-math.inf)
        return cls(engine.settings, *copy.deepcopy(state), entries, transcript)

    def play(self) -> Transcript:
        engine = Engine(self.settings, self.snapshot.facts["now"], report_idle=False)
        snapshots.restore(engine, self.snapshot, self.standing)
        feed(engine, self.entries, self.transcript)
        self.transcript.observe(engine.finish())
        return self.transcript


def forged_entries(history: DecodedHistory, episode: Episode) -> list[Entry]:
    """Return the history from the episode's start, as the fault leaves it."""
    first = history.position(episode.start)
    entries = history.entries[first : history.position(episode.until)]
    if episode.kind is Forgery.DEAD:
        dead = episode.devices
        return [_without(dead, e) if e.time < episode.end else e for e in entries]
    for sensor, values in episode.forged.items():
        positions = sensor.positions[sensor.between(episode.start, episode.end)] - first
        for position, value in zip(positions.tolist(), values.tolist(), strict=True):
            entry = entries[position]
            events = [_with_value(event, sensor.id, value) for event in entry.events]
            entries[position] = entry._replace(events=events)
    return entries


def _without(devices: set[str], entry: Entry) -> Entry:
    kept = [event for event in entry.events if _device_of(event) not in devices]
    return entry if len(kept) == len(entry.events) else entry._replace(events=kept)


def _device_of(event: Event) -> str | None:
    return event.source.device if isinstance(event, Reading) else getattr(event, "device", None)


def _with_value(event: Event, sensor: SensorId, value: float) -> Event:
    if not isinstance(event, Reading) or event.source.device != sensor.device:
        return event
    pairs = zip(event.source.fields, event.values, strict=True)
    return replace(event, values=[value if f.name == sensor.field else old for f, old in pairs])
