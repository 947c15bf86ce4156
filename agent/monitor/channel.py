"""A channel: one field of one device, with its latest reading, its checks and its forecast.

Only the monitor changes a channel. The engine hands it samples, and reads its `Assessment`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from math import inf, isnan, nan, sqrt
from typing import Any, Protocol

from agent.gaps import faded
from agent.monitor import parameters as p
from agent.monitor.arithmetic import clamp
from agent.monitor.check import FAIL, PASS, SUSPECT, ChannelCheck, Flag
from agent.monitor.checklist import Checklist, checklist_of
from agent.monitor.model.forecast import Forecast
from agent.monitor.model.room import Room
from agent.monitor.priors import HUGE, Prior
from agent.stored import dump, load, stored
from agent.vocabulary import Certainty, Field, Kind
from agent.wording import HomeWording, printable

_GUESSED = Certainty.GUESSED


class Owner(Protocol):
    """What the monitor reads of the engine's device."""

    id: str
    warmed_up: bool
    has_heartbeat: bool
    distrusted: bool
    condemned: bool  # by an external monitor

    @property
    def channels(self) -> list[Channel]: ...

    @property
    def is_absent(self) -> bool: ...

    @property
    def may_rest(self) -> bool: ...


class PeerModel(Protocol):
    """What a channel asks of the model that it is a member of."""

    members: list[Channel]

    def shift(self, channel: Channel, amount: float) -> None: ...

    def best_peers(self, channel: Channel) -> list[Channel]: ...

    def neighbours(self, channel: Channel, known: str) -> dict[str, float]: ...


@dataclass(slots=True, eq=False)
class Channel:
    """Times are on the engine's clock.

    `raw` is the latest sample, and `value` the latest that was a measurement at all. `good` is
    the latest that was passed on. `distrusted` is the caller's word that it must not pass.
    """

    device: Owner
    field: Field
    prior: Prior
    limit_factor: float = 1.0
    checks: tuple[ChannelCheck[Channel], ...] = ()
    forecast: Forecast | None = None

    raw: float = stored("raw", nan)
    heard: float = stored("heard", -inf)
    value: float = stored("value", nan)
    measured: float = stored("measured", -inf)
    good: float = stored("good", nan)
    good_at: float = stored("good_at", -inf)

    flag: Flag = stored("flag", PASS)
    samples_at_reset: int = stored("samples_at_reset", 0)
    adopted_shift: float = stored("adopted_shift", 0.0)  # by which its expected level was moved
    fault_seconds: float = stored("fault_seconds", 0.0)
    glitch: str = stored("glitch", "")  # why a sample of the latest slot was no measurement

    # Of these only `distrusted` is read. The rest were released, and are free for a caller's use.
    trust: float = 1.0
    overrun: float = 0.0
    distrusted: bool = stored("distrusted", False)
    pending: int = 0
    offences: float = 0.0
    trusted_value: float = nan
    source: str = ""
    saved_doubt: bool = False
    recent: bytes = b""

    samples: int = stored("samples", 0)
    age: float = stored("age", 0.0)  # seconds of service, without outages
    studied: float = stored("studied", 0.0)  # seconds of history that its envelopes began with
    usual_gap: float = stored("usual_gap", 0.0)  # about the longest, short of outages
    missed: bool = stored("missed", False)  # the agent may have missed samples since the last
    resolution: float = stored("resolution", 0.0)  # its smallest recent step: its last digit
    mean_step: float = stored("mean_step", 0.0)
    unseen: float = stored("unseen", 0.0)  # an outage after which only repeats have come
    cached: int = stored("cached", 0)  # and how many, which may be a bridge's cache
    lesson_age: float = stored("lesson_age", 0.0)  # its age when the envelopes last learned
    tainted: bool = stored("tainted", False)  # it has failed since then

    certainty: Certainty = stored("certainty", Certainty.KNOWN)
    fits: int = stored("fits", 0)  # samples in a row that bore a guess out
    withdrawn: bool = stored("withdrawn", False)

    is_unusual: bool = stored("is_unusual", False)
    is_in_crowd: bool = stored("is_in_crowd", False)  # its fault was too slight to fail alone
    accepted_until: float = stored("accepted_until", 0.0)  # the age up to which it passes anyway
    changed: float = stored("changed", -inf)  # when its value last did
    invalid_from: float = stored("invalid_from", -inf)  # when its device last disowned its value
    off_since: float = stored("off_since", inf)  # when the relay ahead of this meter opened
    ignores_relay: bool = stored("ignores_relay", False)

    group: PeerModel | None = None
    room: Room | None = None
    wording: HomeWording = dataclass_field(default_factory=HomeWording)
    _checklist: Checklist = dataclass_field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.use_checks(self.checks)

    def use_checks(self, checks: Iterable[ChannelCheck[Channel]]) -> None:
        self.checks = tuple(checks)
        self._checklist = checklist_of(tuple(map(type, self.checks)))

    def observe(self, value: float, time: float) -> None:
        """Run the checks on one sample."""
        self.raw, self.heard = value, time
        gap, flag, measurement = time - self.measured, PASS, -HUGE < value < HUGE
        for index in self._checklist.screens:
            check = self.checks[index]
            check.observe(self, value, gap)
            if check.flag:
                flag, measurement = max(flag, check.flag), False
                if check.flag is FAIL and not isnan(value):
                    self.glitch = self.glitch or self._sentence(check)
        for index in self._checklist.tests if measurement else ():
            check = self.checks[index]
            check.observe(self, value, gap)
            if check.flag:
                flag = max(flag, check.flag)
        if self.flag or self.accepted_until or self.certainty is _GUESSED:
            # A check that did not see this sample may hold a flag from before.
            flag = max([check.flag for check in self.checks], default=PASS)
        if self.certainty is _GUESSED:
            flag = self._try_guess(flag, value)
        has_changed, self.flag = flag is not self.flag, flag
        if measurement:
            self._measure(value, time, gap)
        if self.accepted_until or (has_changed and self.is_unusual):
            self.refresh_flag()

    def _try_guess(self, flag: Flag, value: float) -> Flag:
        """Let a guess accuse only once it has fitted; until then a failure withdraws it."""
        is_total = self.field.kind is Kind.COUNTER
        if self.fits >= (p.GUESS_FITS if self.withdrawn else self._fits_needed):
            self.withdrawn = False
            return flag
        if not isnan(value):
            # A total may rest; but so may a radar's "energy", which is a whole number.
            fitted = self._fits_needed == 1 or value > self.value or value % 1 > 0
            self.fits = 0 if flag or (is_total and value < self.value) else self.fits + fitted
            self.withdrawn |= flag is FAIL
        self.glitch = ""
        return PASS

    def _measure(self, value: float, time: float, gap: float) -> None:
        if value != self.value or self.cached >= p.CACHED_REPORTS:
            self.unseen, self.cached = 0.0, 0
        elif self.was_unseen(gap):
            self.unseen, self.cached = max(self.unseen, gap), self.cached + 1
        if (step := abs(value - self.value)) > p.FLOAT_ERROR:
            self.changed = time
            grown = p.RESOLUTION_GROWTH * self.resolution
            self.resolution = grown if 0 < grown < step else step
            gain = p.STEP_GAIN if self.samples > 1 / p.STEP_GAIN else 1 / (self.samples or 1)
            self.mean_step += 0.0 if self.flag else gain * (step - self.mean_step)
        self.value, self.measured = value, time
        self.samples += 1
        if self.missed:
            # The agent's own break is neither the sensor's habit nor time that a fault has lasted.
            gap, self.missed = min(gap, self.usual_gap), False
        if self.samples == 1:
            return
        usual = self.usual_gap
        if gap > usual:
            if gap > p.HOLD_SECONDS:
                most = max(p.GAP_GROWTH * usual, p.HOLD_SECONDS) if usual else inf
                gap = min(gap, p.DAILY_CYCLE, most)
            self.usual_gap = gap
        else:
            self.usual_gap = faded(usual, gap)
        self.age += gap
        if self.flag is FAIL:
            self.fault_seconds += gap
            self.tainted = True
        else:
            self.fault_seconds = self.fault_seconds + gap if self.is_unusual else 0.0
            self.is_in_crowd = False
            if self.distrusted or self.age < self.accepted_until:
                self.tainted = True
        waited = self.age - self.lesson_age
        if waited >= p.LESSON_SECONDS or waited >= p.LESSON_SHARE_OF_AGE * self.age:
            self._learn(waited)

    def _learn(self, seconds: float) -> None:
        gain = 0.0 if self.tainted else 1.0 if self.age < p.DAILY_CYCLE else p.ENVELOPE_GAIN
        for index in self._checklist.learners:
            for envelope in self.checks[index].envelopes():
                if envelope.level or envelope.pending:
                    envelope.learn(seconds, gain)
        self.lesson_age, self.tainted = self.age, False

    def adopt_level(self) -> None:
        """Let the model expect it at its present level from now on."""
        shift = self.value - self.usual
        if self.group is not None and not isnan(shift):
            self.shift_level(shift)
            self.adopted_shift += shift

    def undo_adoption(self) -> None:
        """Expect it at its old level again, since it has been mended."""
        self.shift_level(-self.adopted_shift)
        self.adopted_shift = 0.0
        for check in self.checks:
            check.undo_adoption()

    def _is_at_former_level(self) -> bool:
        """It may have been mended during an outage, so that no step showed it."""
        distance = self.value - (self.usual - self.adopted_shift)
        return abs(distance) < p.WANDER * abs(self.adopted_shift) and not self.is_suspect

    def shift_level(self, amount: float) -> None:
        if self.group is not None:
            self.group.shift(self, amount)

    def review(self) -> None:
        """Run the checks on the model's new prediction."""
        if self.adopted_shift and self._is_at_former_level():
            self.undo_adoption()
        for index in self._checklist.reviews:
            check = self.checks[index]
            before = check.flag
            check.review(self)
            if check.flag or before:
                self.refresh_flag()

    def refresh_flag(self) -> None:
        is_accepted = self.is_accepted
        if not is_accepted:
            self.accepted_until = 0.0
        flag, is_unusual = PASS, False
        for check in () if self.is_unproven else self.checks:
            if check.flag and (check.screens or not is_accepted):
                flag = max(flag, check.flag)
                is_unusual = is_unusual or check.is_unusual()
        self.flag = flag
        self.is_unusual = is_unusual and not self.is_faulty

    def accept(self) -> None:
        """Drop all suspicion, and take the present level as honest."""
        for check in self.checks:
            if check.flag:
                check.accept(self)
        self.samples_at_reset = self.samples
        self.accept_for(0.0)

    def accept_for(self, seconds: float) -> None:
        """Let every possible reading pass for so long, and learn nothing from it."""
        self.accepted_until = self.age + seconds
        self.refresh_flag()
        self.glitch, self.fault_seconds, self.distrusted = "", 0.0, False
        self.trust, self.overrun, self.offences = 1.0, 0.0, 0.0

    @property
    def is_accepted(self) -> bool:
        return self.age < self.accepted_until

    @property
    def expected(self) -> float:
        return nan if self.forecast is None else self.forecast.expected

    @property
    def witnessed(self) -> float:
        """Return the expected value where peers that predict it are present, or NaN."""
        return self.expected if self.forecast is not None and self.forecast.witnesses else nan

    @property
    def usual(self) -> float:
        return nan if self.forecast is None else self.forecast.usual

    @property
    def last_digit(self) -> float:
        """Return the part of a step that may be only rounding."""
        tolerance = self.prior.tolerance
        return self.resolution if self.resolution < tolerance else tolerance

    def vouching_mates(self) -> list[str]:
        """Return the room-mates that have left the house as it has."""
        if self.forecast is None or (mates := self.forecast.mates) is None:
            return []
        departure = self.value - mates.house.expected
        is_shared = mates.departure * departure >= p.RETURN_SHARE * departure**2
        return [name for name in mates.devices if is_shared and name != self.device.id]

    @property
    def has_departed(self) -> bool:
        return any(check.flag and check.has_departed() for check in self.checks)

    @property
    def is_undecided(self) -> bool:
        return self.is_unusual and not self.vouching_mates()

    @property
    def is_unproven(self) -> bool:
        return self.certainty is _GUESSED and (self.withdrawn or self.fits < self._fits_needed)

    @property
    def _fits_needed(self) -> int:
        """A guessed total has to behave like one, unless it stands beside a power."""
        is_doubtful = self.field.kind is Kind.COUNTER and not self.siblings("power")
        return p.GUESS_FITS if is_doubtful else 1

    @property
    def is_climate(self) -> bool:
        """Say whether it is checked closely: by a model, and with no right to switch."""
        return self.prior.tolerance > 0 and not self.prior.switches and not self.withdrawn

    @property
    def is_warm(self) -> bool:
        return self.samples >= p.WARM_UP_SAMPLES or self.age >= p.DAILY_CYCLE

    @property
    def is_at_rail(self) -> bool:
        low, high = self.prior.rails
        return not low <= self.value <= high

    @property
    def has_run_away(self) -> bool:
        """Say whether it glided out of its range, so that readings inside it were wrong too."""
        prior = self.prior
        is_outside = self.raw < prior.low or self.raw > prior.high
        reach = p.GLIDE_SHARE * (prior.high - prior.low)
        return is_outside and self.is_climate and abs(self.raw - self.value) < reach

    @property
    def has_failed(self) -> bool:
        return self.flag is FAIL or bool(self.glitch)

    @property
    def is_faulty(self) -> bool:
        """Say whether its measurements, and not just a lost one, are known to be wrong."""
        if self.flag is not FAIL:
            return False
        return any(check.flag is FAIL and not check.screens for check in self.checks)

    @property
    def is_doubted(self) -> bool:
        """Say whether something is held against it that its next sample alone would not show."""
        if self.distrusted or self.flag < SUSPECT:
            return self.distrusted
        return any(check.flag >= SUSPECT and not check.screens for check in self.checks)

    @property
    def is_suspect(self) -> bool:
        if self.flag >= SUSPECT or self.distrusted or self.device.condemned:
            return True
        return not -HUGE < self.raw < HUGE

    @property
    def may_rest(self) -> bool:
        """Say whether it is off or dark, or moves by one digit at a time, as if sent on change."""
        is_stepwise = self.is_warm and 0 < self.mean_step < p.ON_CHANGE_STEPS * self.resolution
        return is_stepwise or abs(self.value) < self.prior.off_below

    @property
    def mean_gap(self) -> float:
        return self.age / (self.samples - 1) if self.samples > 1 else self.age

    @property
    def outage(self) -> float:
        """Return the silence after which its reading no longer says what is true now."""
        silence = p.OUTAGE_GAPS * self.usual_gap
        return silence if silence > p.HOLD_SECONDS else p.HOLD_SECONDS

    def was_unseen(self, gap: float) -> bool:
        """Say whether reports may have been lost before one that comes after this gap."""
        return self.unseen > 0 or gap > self.outage

    def has_lapsed(self, now: float) -> bool:
        silence = now - self.heard
        return silence > p.LEAST_LAPSE and silence > p.LAPSE_GAPS * self.usual_gap

    def limit(self, floor: float, learned: float, studied: float = 0.0) -> float:
        """Return a check's limit, which is wider while little of daily life has been seen."""
        caution: float = p.CAUTION * 0.5 ** ((self.age + studied) / p.DAILY_CYCLE)
        # Life needs minutes to reach a floor, so a fast sensor is safe with it from the start.
        floor *= 1 + caution * p.CAUTION_OF_FLOOR * min(self.usual_gap / p.TICK, 1.0)
        return self.limit_factor * max(floor, (1 + caution) * learned)

    @property
    def uncertainty(self) -> float:
        """Return a factor for limits that suit a room which has been known for a week.

        Errors fall with the root of the time, and grow with the daily swing, as in a greenhouse.
        """
        youth = clamp(sqrt(p.MATURE_SECONDS / (self.age + 1)), 1.0, p.MAX_IMMATURITY)
        return max(youth, self.liveliness)

    @property
    def liveliness(self) -> float:
        """Return how many times further than a room it swings, or 1."""
        swing = 0.0 if self.forecast is None else self.forecast.swing / self.prior.tolerance
        return swing / p.ROOM_SWING if swing > p.ROOM_SWING else 1.0

    def switches_at(self, value: float) -> bool:
        """Say whether a step to this value begins or ends at off, dark or standby."""
        off = self.prior.off_below
        return off > 0 and (abs(value) < off or abs(self.value) < off)

    def siblings(self, quantity: str) -> list[Channel]:
        return [c for c in self.device.channels if c.field.quantity == quantity and c is not self]

    def peer_channels(self) -> list[Channel]:
        """Return the channels that do most to predict it."""
        if self.forecast is None or self.group is None or not self.forecast.witnesses:
            return []
        return self.group.best_peers(self)

    def peers(self) -> list[str]:
        return list(dict.fromkeys(peer.device.id for peer in self.peer_channels()))

    def amount(self, value: float, digits: int = 6) -> str:
        return self.wording.amount(value, self.field.unit, digits)

    def difference(self, size: float) -> str:
        return self.wording.difference(size, self.field.unit)

    def expectation(self) -> str:
        """Return a clause such as "; 20.9 ± 0.5 °C expected from hall and study", or nothing."""
        if self.forecast is None or not (peers := self.peers()):
            return ""
        centre = self.amount(round(self.forecast.estimate, 1)).partition(" ")[0]
        band = f"{centre} ± {self.difference(self.forecast.margin)}"
        return f"; {band} expected from {self.wording.names(peers)}"

    def reasons(self) -> list[str]:
        found = [self._sentence(c) for c in self.checks if c.flag >= SUSPECT and self.flag]
        if not found and self.is_unusual:
            found = [self._sentence(check) for check in self.checks if check.is_unusual()][:1]
        return found or ([self.glitch] if self.glitch else [])

    def _sentence(self, check: ChannelCheck[Channel]) -> str:
        return f"{printable(self.field.name)} {check.explain(self)}"

    def snapshot(self) -> dict[str, Any]:
        return {
            "field": [str(part) for part in self.field],
            "state": dump(self),
            "checks": {check.name: dump(check) for check in self.checks},
            "forecast": self.forecast and dump(self.forecast),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Take up a snapshot. A check that was off until now has to warm up."""
        load(self, saved["state"])
        for check in self.checks:
            if check.name in saved["checks"]:
                load(check, saved["checks"][check.name])
            elif check.warms_up:
                self.samples, self.age, self.lesson_age = min(self.samples, 1), 0.0, 0.0
                self.samples_at_reset = 0
        if self.forecast is not None and saved["forecast"]:
            load(self.forecast, saved["forecast"])
        self.refresh_flag()
