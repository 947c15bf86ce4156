"""Moves what one engine has learned from a history into another.

Only experience moves: the checks' envelopes, the peer models and the longest gap between reports.
No reading, time, verdict or incident does, so the history's dates do not matter. What has no live
counterpart yet becomes a device that has never been heard, which belongs to no group; see
`ingest.matching` for how it is claimed, and the monitor's `settling` for its first live hours.
"""

from collections.abc import Iterable
from math import inf
from typing import Literal, NamedTuple

from agent.engine.core import Engine
from agent.engine.devices.cadence import Cadence
from agent.engine.devices.device import Device
from agent.engine.ingest.matching import Origin, best_pairs
from agent.engine.warm_start.soundness import LOOK_SECONDS, Soundness, is_suspected
from agent.monitor import Channel
from agent.monitor.interface import (
    TESTIFY_AFTER,
    Experience,
    experience_of,
    hand_over,
    is_unclaimed,
)
from agent.settings import Profile, Settings

# The monitor learns the same in any slot, and long slots are quicker.
LEAST_SLOT = 60.0

Outcome = Literal["matched", "waiting", "short", "faulty", "suspected", "other", "ignored", "full"]


class Result(NamedTuple):
    """What became of one field of the history. `live` is the device and field that it matches."""

    origin: Origin
    outcome: Outcome
    seconds: float
    live: Origin | None = None


def study_settings(settings: Settings) -> Settings:
    """Return the settings for the engine that reads a history."""
    slot = max(settings.slot, LEAST_SLOT)
    changes = {"slot": slot, "profile": Profile.GUARDED, "forget_after": inf, "groups": {}}
    return settings.model_copy(update=changes)


class Study:
    """Watches an engine that reads a history, and keeps each channel's last sound envelopes."""

    def __init__(self, live: Engine) -> None:
        self._live = live
        self._reader: Engine | None = None
        self._next_look = -inf
        self._sound: dict[Channel, Experience] = {}
        self._soundness = Soundness()

    def start(self, reader: Engine) -> None:
        """Take the new engine, before its first message. It gets the live ids and units."""
        self._reader = reader
        reader.router.restore(self._live.router.snapshot())

    def observe(self, _publications: object) -> None:
        """Call this whenever the reading engine has published something."""
        if self._reader is not None and self._reader.now >= self._next_look:
            self._next_look = self._reader.now + LOOK_SECONDS
            self._look(self._reader)

    def _look(self, reader: Engine) -> None:
        for channel in self._soundness.look(_modelled(reader.hub.devices)):
            self._sound[channel] = experience_of(channel)

    def conclude(self) -> list[Result]:
        """Put what was learned into the live engine, and say what became of each field."""
        reader, hub = self._reader, self._live.hub
        if reader is None:
            return []
        self._look(reader)
        studied = {Origin(c.device.id, c.field): c for c in _modelled(reader.hub.devices)}
        known = {
            Origin(c.device.id, c.field): c for c in _modelled(hub.devices) if not is_unclaimed(c)
        }
        pairs = best_pairs(studied, known)
        # A live peer model that already testifies knows the present, which no history does.
        working = {
            o.field.measurand for o, channel in known.items() if channel.age >= TESTIFY_AFTER
        }
        results, heirs = [], {}
        for origin, channel in studied.items():
            match = pairs.get(origin)
            heir = known[match] if match else None
            outcome = self._obstacle(channel, heir) or ("matched" if heir else "waiting")
            if outcome in ("matched", "waiting"):
                heir = heir or self._make_heir(reader, channel)
                hand_over(self._sound[channel], heir)
                if origin.field.measurand not in working:
                    heirs[origin] = heir
            results.append(Result(origin, outcome, self._soundness.seconds[channel], match))
        _move_peer_models(reader, self._live, heirs)
        return results

    def _obstacle(self, channel: Channel, heir: Channel | None) -> Outcome | None:
        devices, limits = self._live.hub.devices, self._live.settings.limits
        if heir is None and channel.device.id in devices.ignored:
            return "ignored"
        if not self._soundness.is_mostly_sound(channel):
            return "faulty"
        if channel not in self._sound or not channel.is_warm:
            return "faulty" if is_suspected(channel) else "short"
        if heir is not None:
            return "suspected" if is_suspected(heir) else None
        if (device := devices.by_id.get(channel.device.id)) is None:
            is_full = len(devices) >= limits.devices
        elif device.distrusted or device.condemned:
            return "suspected"
        elif (namesake := device.channel(channel.field.name)) and not is_unclaimed(namesake):
            return "other"
        else:
            is_full = len(device.channels) >= limits.fields
        return "full" if is_full or devices.channel_count >= limits.channels else None

    def _make_heir(self, reader: Engine, channel: Channel) -> Channel:
        hub, name = self._live.hub, channel.device.id
        if (device := hub.devices.by_id.get(name)) is None:
            device = hub.devices.add(name, self._live.now)
            # An export may hold means or only changes, so its gaps can only add patience.
            longest = reader.hub.devices.by_id[name].cadence.longest_gap
            device.cadence = Cadence(longest_gap=longest, gaps_seen=1)
        return hub.channel_for(device, channel.field)


def _modelled(devices: Iterable[Device]) -> list[Channel]:
    return [
        c for device in devices for c in device.channels if c.prior.tolerance and not c.withdrawn
    ]


def _move_peer_models(reader: Engine, live: Engine, heirs: dict[Origin, Channel]) -> None:
    """Replace the live peer models of the heirs' quantities. Other members will join anew."""
    monitor, kinds = live.hub.monitor, {origin.field.measurand for origin in heirs}
    for channel in _modelled(live.hub.devices):
        if channel.field.measurand in kinds:
            monitor.start_model_afresh(channel)
    by_member: dict[tuple[str, ...], Channel] = {
        (origin.device, *origin.field): heir for origin, heir in heirs.items()
    }
    monitor.inherit(reader.hub.monitor.snapshot(), lambda m: by_member.get(tuple(m)), live.now)
