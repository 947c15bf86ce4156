"""Plays one episode on a copy of the clean run's engine. A branch can go to another process."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from agent.engine import Engine, snapshots
from agent.formats import Event, Reading
from agent.settings import Settings
from devices_sim.drill.forgery import Forgery
from devices_sim.drill.history import DecodedHistory, Entry, Floats, Sensor, SensorId, without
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
class Checkpoint:
    """An engine's state. The engine can move on without touching it."""

    settings: Settings
    snapshot: snapshots.Snapshot
    changes: snapshots.PendingChanges

    @classmethod
    def of(cls, engine: Engine) -> Self:
        facts, devices = snapshots.take_snapshot(engine)
        state = snapshots.Snapshot(facts, list(devices)), snapshots.take_changes(engine, True)
        return cls(engine.settings, *copy.deepcopy(state))

    def resume(self) -> Engine:
        """Return a new engine in that state. It takes the data over, so call this once."""
        engine = Engine(self.settings, self.snapshot.facts["now"], report_idle=False)
        snapshots.restore(engine, self.snapshot, self.changes)
        return engine


@dataclass(frozen=True)
class Branch:
    checkpoint: Checkpoint
    entries: list[Entry]
    transcript: Transcript

    @classmethod
    def of(cls, engine: Engine, entries: list[Entry], watched: Iterable[SensorId]) -> Self:
        """Branch off where the engine now is."""
        return cls(Checkpoint.of(engine), entries, Transcript.continuing(engine, watched))

    def play(self) -> Transcript:
        engine = self.checkpoint.resume()
        feed(engine, self.entries, self.transcript)
        self.transcript.observe(engine.finish())
        return self.transcript


def forged_entries(history: DecodedHistory, episode: Episode) -> list[Entry]:
    """Return the history from the episode's start, as the fault leaves it."""
    if episode.kind is not Forgery.DEAD:
        return with_values(history, episode.forged, episode.start, episode.end, episode.until)
    entries = history.entries[history.position(episode.start) : history.position(episode.until)]
    dead = episode.devices
    return [without(dead, e) if e.time < episode.end else e for e in entries]


def with_values(
    history: DecodedHistory, forged: Mapping[Sensor, Floats], start: float, end: float, until: float
) -> list[Entry]:
    """Return the history from `start` to `until`, with the forged values in it up to `end`."""
    first = history.position(start)
    entries = history.entries[first : history.position(until)]
    for sensor, values in forged.items():
        positions = sensor.positions[sensor.between(start, end)] - first
        for position, value in zip(positions.tolist(), values.tolist(), strict=True):
            entry = entries[position]
            events = [_with_value(event, sensor.id, value) for event in entry.events]
            entries[position] = entry._replace(events=events)
    return entries


def _with_value(event: Event, sensor: SensorId, value: float) -> Event:
    if not isinstance(event, Reading) or event.source.device != sensor.device:
        return event
    pairs = zip(event.source.fields, event.values, strict=True)
    return replace(event, values=[value if f.name == sensor.field else old for f, old in pairs])
