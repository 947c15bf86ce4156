"""Brings young channels to where they would be, had they been watched through a recent history.

A second engine reads the history, on the live engine's clock. Since the history ends now, its
levels and last readings are current, and the channels' whole state can move. Trust and incidents
do not, so a fault that is over leaves no trace. One that goes on is found again by live votes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isnan
from typing import NamedTuple

from agent.engine.core import Engine
from agent.engine.devices.cadence import FORMATIVE_GAPS
from agent.engine.devices.device import Device
from agent.engine.devices.status import UNHEARD, Status
from agent.engine.hub import Hub
from agent.engine.moment import Moment
from agent.engine.reports import Publication
from agent.engine.slots import Slot
from agent.engine.warm_start.learning import study_settings
from agent.engine.warm_start.soundness import LOOK_SECONDS, Soundness, is_suspected
from agent.engine.warm_start.subjects import Subject
from agent.formats import Event, Heating, Invalidated, Reading, Source, Switched
from agent.formats.home_assistant.messages import State
from agent.monitor import Channel
from agent.monitor.interface import TESTIFY_AFTER, take_over, trusted_value
from agent.settings import MonitorMode
from agent.stored import dump, load
from agent.vocabulary import DAY, HOUR, MINUTE

# The model steps no more often than this, and long slots are quicker.
SLOT_SECONDS = 10 * MINUTE
# What has read so for longer was more likely moved than broken, and nobody was there to say so.
MAX_CARRIED_FAULT = 3 * DAY
# Of a tolerance. Beyond it, Home Assistant makes another number of a message than the agent does.
MAX_DISAGREEMENT = 1 / 3


class Row(NamedTuple):
    """`time` is on the live engine's clock, and `subject` an index into the subjects."""

    time: float
    subject: int
    state: State


class _SilentHub(Hub):
    """Judges as any hub does, but has nobody to tell."""

    def report(
        self,
        moment: Moment,
        votes: dict[Device, Status] | None = None,
        impaired: bool = False,
        hearing: bool = True,
    ) -> list[Publication]:
        for device in votes or ():
            for channel in device.channels:
                trusted_value(channel, moment.end)  # estimates start from the last good reading
        self.devices.changed.clear()
        return []


class _Reader(Engine):
    def _make_hub(self) -> Hub:
        return _SilentHub(self.settings)


class CatchUp:
    """Make and `conclude` it where the live engine is at hand. Any one thread may `read`."""

    def __init__(self, live: Engine, subjects: list[Subject]) -> None:
        self.subjects = subjects
        self._live = live
        is_external = live.settings.monitor is MonitorMode.EXTERNAL
        monitor = MonitorMode.EXTERNAL if is_external else MonitorMode.BUILTIN
        changes = {"slot": SLOT_SECONDS, "monitor": monitor}
        self._settings = study_settings(live.settings).model_copy(update=changes)
        self._rooms = live.hub.rooms.snapshot()
        self._rooms["heaters"] = {}
        self._reader: Engine | None = None
        self._sources = [one.field and Source(one.link.device, (one.field,)) for one in subjects]
        self._last: list[float | None] = [None] * len(subjects)
        self._next_look = 0.0
        self._soundness = Soundness()

    def read(self, rows: Iterable[Row]) -> None:
        """Take rows in the order of their times."""
        for time, index, state in rows:
            if (reader := self._reader) is None:
                reader = self._reader = _Reader(self._settings, time, report_idle=False)
                reader.hub.rooms.restore(self._rooms)
                self._next_look = time
            reader.receive_events("", self._events(index, state), time)
            if time >= self._next_look:
                self._next_look = time + LOOK_SECONDS
                self._look(reader)

    def _events(self, index: int, state: State) -> Iterator[Event]:
        link, source = self.subjects[index].link, self._sources[index]
        said: object = state.state
        if link.is_climate:
            said = state.temperature
            yield from filter(None, [link.heating(state)])
        elif source is None and said in ("on", "off"):
            yield Switched(link.device, said == "on")
        if source is None:
            return
        meaning = link.meaning(state.unit)
        value = meaning.convert(said)
        if isnan(value) or meaning.field.measurand != source.fields[0].measurand:
            self._last[index] = None
            yield Invalidated(link.device, source.fields[0].name)
        elif value != self._last[index]:
            self._last[index] = value
            yield Reading(source, (value,))

    def _look(self, reader: Engine) -> None:
        self._soundness.look(channel for one in reader.hub.devices for channel in one.channels)

    def conclude(self) -> list[Subject]:
        """Put what was learned into the live engine, and return the newcomers that gained by it."""
        reader, live = self._reader, self._live
        if reader is None:
            return []
        reader.advance(live.now)
        reader.resume_at(_ending_at(reader.intake.open, live.now), None)
        reader.finish()
        self._look(reader)
        pairs = {index: pair for index in range(len(self.subjects)) if (pair := self._pair(index))}
        gaining = {
            index: (studied, heir)
            for index, (studied, heir) in pairs.items()
            if self.subjects[index].is_newcomer and studied.age > heir.age + HOUR
        }
        heirs = dict(pairs.values())
        kinds = {heir.field.quantity for _, heir in gaining.values()}
        kinds = {kind for kind in kinds if self._may_replace(kind, heirs)}
        for index, (studied, heir) in gaining.items():
            take_over(studied, heir, with_forecast=heir.field.quantity in kinds)
            self._update_device(reader, index)
        self._move_models(reader, heirs, kinds)
        live.hub.must_save_all |= bool(gaining)
        return [self.subjects[index] for index in gaining]

    def _pair(self, index: int) -> tuple[Channel, Channel] | None:
        """Return a subject's studied and live channels, if the one may speak for the other."""
        link, field, _ = self.subjects[index]
        if field is None or self._reader is None:
            return None
        devices = (
            engine.hub.devices.by_id.get(link.device) for engine in (self._reader, self._live)
        )
        studied, heir = (device and device.channel(field.name) for device in devices)
        if not isinstance(studied, Channel) or not isinstance(heir, Channel) or heir.field != field:
            return None
        is_sound = (
            self._soundness.is_mostly_sound(studied)
            and self._soundness.suspected_for(studied) <= MAX_CARRIED_FAULT
        )
        is_decoded_alike = link.is_read and not self._live.settings.inputs.fields
        disagrees = abs(studied.raw - heir.raw) > MAX_DISAGREEMENT * heir.prior.tolerance
        # What the user or the live checks have said of it is not overruled.
        is_spoken_for = is_suspected(heir) or heir.samples_at_reset > 0
        is_fit = is_sound and not is_spoken_for and (is_decoded_alike or not disagrees)
        return (studied, heir) if is_fit else None

    def _update_device(self, reader: Engine, index: int) -> None:
        live, link = self._live, self.subjects[index].link
        device, former = (engine.hub.devices.by_id[link.device] for engine in (live, reader))
        # A history holds only changes, and so says too little of how often MQTT brings a report.
        if link.is_read and device.cadence.gaps_seen < FORMATIVE_GAPS:
            device.cadence = replace(former.cadence)
        is_present = not (former.is_absent or self._last[index] is None)
        if is_present if device.status == UNHEARD else not (device.is_absent or device.outage):
            # A vote without a sample, which publishes its verdict and its value at once.
            live.intake.open.spoke.setdefault(device, live.now)

    def _may_replace(self, quantity: str, heirs: dict[Channel, Channel]) -> bool:
        """Say whether the history knows about as much of each member as the live model does."""
        known = {heir: studied.age for studied, heir in heirs.items()}
        return all(
            channel.age <= known.get(channel, 0.0) + TESTIFY_AFTER
            for device in self._live.hub.devices
            for channel in device.channels
            if channel.field.quantity == quantity
        )

    def _move_models(self, reader: Engine, heirs: dict[Channel, Channel], kinds: set[str]) -> None:
        """Replace the peer models of these quantities. Other members will join anew."""
        live, hub = self._live, self._live.hub
        if "temperature" in kinds:
            self._move_heaters(reader)
        hub.rooms.arrange()
        members = set(heirs.values())
        for channel in (channel for device in hub.devices for channel in device.channels):
            if channel.field.quantity in kinds and channel in members:
                hub.monitor.drop(channel)
            elif channel.field.quantity in kinds:
                hub.monitor.start_model_afresh(channel)
        named = {(c.device.id, *c.field): c for c in members if c.field.quantity in kinds}
        saved = reader.hub.monitor.snapshot()
        hub.monitor.inherit(saved, lambda m: named.get(tuple(m)), live.now, is_current=True)

    def _move_heaters(self, reader: Engine) -> None:
        """A heater gets the heat that it has stored. What it last said live still stands."""
        rooms, now = self._live.hub.rooms, self._live.now
        for name, studied in reader.hub.rooms.heaters.items():
            rooms.take(Heating(name), now)
            if (heater := rooms.heaters.get(name)) is not None:
                said = [None if isnan(one) else one for one in (heater.set_point, heater.output)]
                load(heater, dump(studied)).report(said[0], said[1], now)


def _ending_at(slot: Slot, end: float) -> Slot:
    slot.end = end
    return slot
