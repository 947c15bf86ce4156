"""A channel: one field of one device, with its latest reading, its checks and its forecast.

The engine and the monitor share these objects, so each fact about a channel stands once.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, nan, sqrt
from typing import Any, Protocol

from agent.monitor import parameters as p
from agent.monitor.check import FAIL, PASS, SUSPECT, ChannelCheck, Flag
from agent.monitor.forecast import Forecast
from agent.monitor.priors import HUGE, Prior
from agent.stored import dump, load, stored
from agent.vocabulary import Certainty, Field, Kind
from agent.wording import amount, listing, printable

_GUESSED = Certainty.GUESSED


class Owner(Protocol):
    """What the monitor reads of the engine's device."""

    id: str
    channels: list[Channel]
    warmed_up: bool
    has_heartbeat: bool
    distrusted: bool
    condemned: bool  # by an external monitor

    @property
    def is_absent(self) -> bool: ...

    @property
    def may_rest(self) -> bool: ...


@dataclass(slots=True, eq=False)
class Channel:
    """Times are on the engine's clock.

    `raw` is the latest sample, and `value` the latest that was a measurement at all. `good` is
    the latest that was passed on. `trust` is the device's trust, had it only this field.
    """

    device: Owner
    field: Field
    prior: Prior
    limit_factor: float = 1.0
    checks: tuple[ChannelCheck, ...] = ()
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

    trust: float = stored("trust", 1.0)
    overrun: float = stored("overrun", 0.0)
    distrusted: bool = stored("distrusted", False)
    pending: int = stored("pending", 0)  # suspect votes, which count if it then fails
    offences: float = stored("offences", 0.0)  # falls from trust, which fade

    trusted_value: float = stored("trusted_value", nan)  # as last published
    source: str = stored("source", "")
    saved_doubt: bool = stored("saved_doubt", False)  # `is_doubted`, as last marked for saving
    recent: bytes = b""  # the engine's short record of readings, for people to look at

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

    def observe(self, value: float, time: float) -> None:
        """Run the checks on one sample."""
        self.raw, self.heard = value, time
        gap, flag, measurement = time - self.measured, PASS, -HUGE < value < HUGE
        for check in self.checks:
            if measurement or check.screens:
                check.observe(self, value, gap)
            if found := check.flag:
                flag = max(flag, found)
                if check.screens:
                    measurement = False
                    if found is FAIL and value == value:
                        self.glitch = self.glitch or self._sentence(check)
        if self.certainty is _GUESSED:
            flag = self._try_guess(flag, value)
        self.flag = flag
        if measurement:
            self._measure(value, time, gap)

    def _try_guess(self, flag: Flag, value: float) -> Flag:
        """Let a guess accuse only once it has fitted; until then a failure withdraws it."""
        is_total = self.field.kind is Kind.COUNTER
        if self.fits >= (p.REFITS if self.withdrawn else self._fits_needed):
            self.withdrawn = False
            return flag
        if value == value:
            # A total may rest; but so may a radar's "energy", which is a whole number.
            fitted = self._fits_needed == 1 or value > self.value or value % 1 > 0
            self.fits = 0 if flag or (is_total and value < self.value) else self.fits + fitted
            self.withdrawn |= flag is FAIL
        self.glitch = ""
        return PASS

    def _measure(self, value: float, time: float, gap: float) -> None:
        if value != self.value or self.cached >= p.CACHED_REPORTS:
            self.unseen, self.cached = 0.0, 0
        elif self.unseen or gap > self.outage:
            self.unseen, self.cached = max(self.unseen, gap), self.cached + 1
        if (step := abs(value - self.value)) > p.FLOAT_ERROR:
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
            if gap > p.LEAST_OUTAGE:
                most = max(p.GAP_GROWTH * usual, p.LEAST_OUTAGE) if usual else inf
                gap = min(gap, p.WARM_UP_SECONDS, most)
            self.usual_gap = gap
        else:
            fade = gap / p.GAP_MEMORY
            self.usual_gap = usual * (1 - (fade if fade < p.GAP_FADE else p.GAP_FADE))
        self.age += gap
        self.fault_seconds = self.fault_seconds + gap if self.flag is FAIL else 0.0
        self.tainted = self.tainted or self.flag is FAIL or self.distrusted
        waited = self.age - self.lesson_age
        if waited >= p.LESSON_SECONDS or waited >= p.LESSON_SHARE_OF_AGE * self.age:
            self._learn(waited)

    def _learn(self, seconds: float) -> None:
        gain = 0.0 if self.tainted else 1.0 if self.age < p.WARM_UP_SECONDS else p.ENVELOPE_GAIN
        for check in self.checks:
            for envelope in check.envelopes():
                envelope.learn(seconds, gain)
        self.lesson_age, self.tainted = self.age, False

    def adopt_level(self) -> None:
        """Let the model expect it at its present level from now on."""
        if self.forecast is not None and self.forecast.group is not None:
            self.adopted_shift += self.forecast.group.adopt(self)

    def undo_adoption(self) -> None:
        """Expect it at its old level again, since it has been mended."""
        if self.forecast is not None and self.forecast.group is not None:
            self.forecast.group.shift(self, -self.adopted_shift)
        self.adopted_shift = 0.0

    def review(self) -> None:
        """Run the checks on the model's new prediction."""
        for check in self.checks:
            if check.reviews:
                before = check.flag
                check.review(self)
                if check.flag is not before:
                    self.refresh_flag()

    def refresh_flag(self) -> None:
        self.flag = PASS if self.is_unproven else max((c.flag for c in self.checks), default=PASS)

    def accept(self) -> None:
        """Drop all suspicion, and take the present level as honest."""
        for check in self.checks:
            if check.flag:
                check.accept(self)
        self.refresh_flag()
        self.glitch, self.fault_seconds, self.samples_at_reset = "", 0.0, self.samples
        self.trust, self.overrun, self.distrusted, self.offences = 1.0, 0.0, False, 0.0

    @property
    def is_unproven(self) -> bool:
        return self.certainty is _GUESSED and (self.withdrawn or self.fits < self._fits_needed)

    @property
    def _fits_needed(self) -> int:
        """A guessed total has to behave like one, unless it stands beside a power."""
        is_doubtful = self.field.kind is Kind.COUNTER and not self.siblings("power")
        return p.TOTAL_FITS if is_doubtful else 1

    @property
    def is_climate(self) -> bool:
        """Say whether it is checked closely: by a model, and with no right to switch."""
        return self.prior.tolerance > 0 and not self.prior.switches and not self.withdrawn

    @property
    def is_warm(self) -> bool:
        return (
            self.samples >= p.WARM_UP_SAMPLES
            or self.age >= p.WARM_UP_SECONDS
            or self.samples * self.age >= p.WARM_UP_SAMPLE_SECONDS
        )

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
    def is_doubted(self) -> bool:
        """Say whether something is held against it that its next sample alone would not show."""
        if self.distrusted or self.flag < SUSPECT:
            return self.distrusted
        return any(check.flag >= SUSPECT and not check.screens for check in self.checks)

    @property
    def is_suspect(self) -> bool:
        barred = self.distrusted or self.device.condemned
        return barred or self.flag >= SUSPECT or not -HUGE < self.raw < HUGE

    @property
    def may_rest(self) -> bool:
        """Say whether it is off or dark, or moves by one digit at a time, as if sent on change."""
        is_stepwise = self.is_warm and 0 < self.mean_step < p.ON_CHANGE_STEPS * self.resolution
        return is_stepwise or abs(self.value) < self.prior.off_below

    @property
    def mean_gap(self) -> float:
        return self.age / max(self.samples - 1, 1)

    @property
    def outage(self) -> float:
        """Return the silence after which its reading no longer says what is true now."""
        silence = p.OUTAGE_GAPS * self.usual_gap
        return silence if silence > p.LEAST_OUTAGE else p.LEAST_OUTAGE

    def has_lapsed(self, now: float) -> bool:
        silence = now - self.heard
        return silence > p.LEAST_LAPSE and silence > p.LAPSE_GAPS * self.usual_gap

    def limit(self, floor: float, learned: float, studied: float = 0.0) -> float:
        """Return a check's limit, which is wider while little of daily life has been seen."""
        caution: float = p.CAUTION * 0.5 ** ((self.age + studied) / p.CAUTION_HALF_LIFE)
        # Life needs minutes to reach a floor, so a fast sensor is safe with it from the start.
        floor *= 1 + caution * p.CAUTION_OF_FLOOR * min(self.usual_gap / p.TICK, 1.0)
        return self.limit_factor * max(floor, (1 + caution) * learned)

    @property
    def uncertainty(self) -> float:
        """Return a factor for limits that suit a room which has been known for a week.

        Errors fall with the root of the time, and grow with the daily swing, as in a greenhouse.
        """
        youth = min(sqrt(p.MATURE_SECONDS / (self.age + 1)), p.MOST_IMMATURITY)
        return max(youth, self.liveliness)

    @property
    def liveliness(self) -> float:
        """Return how many times further than a room it swings, or 1."""
        swing = 0.0 if self.forecast is None else self.forecast.swing / self.prior.tolerance
        return max(swing / p.ROOM_SWING, 1.0)

    def switches_at(self, value: float) -> bool:
        """Say whether a step to this value begins or ends at off, dark or standby."""
        off = self.prior.off_below
        return off > 0 and (abs(value) < off or abs(self.value) < off)

    def siblings(self, quantity: str) -> list[Channel]:
        return [c for c in self.device.channels if c.field.quantity == quantity and c is not self]

    def peers(self) -> list[str]:
        """Return the devices that do most to predict it."""
        forecast = self.forecast
        if forecast is None or forecast.group is None or not forecast.witnesses:
            return []
        return list(dict.fromkeys(peer.device.id for peer in forecast.group.best_peers(self)))

    def amount(self, value: float, digits: int = 6) -> str:
        return amount(value, printable(self.field.unit), digits)

    def expectation(self) -> str:
        """Return a clause such as "; 20.9 ± 0.5 °C expected from hall and study", or nothing."""
        if self.forecast is None or not (peers := self.peers()):
            return ""
        band = f"{self.forecast.estimate:.1f} ± {self.amount(self.forecast.margin, digits=2)}"
        return f"; {band} expected from {listing([printable(peer) for peer in peers])}"

    def reasons(self) -> list[str]:
        found = [self._sentence(c) for c in self.checks if c.flag >= SUSPECT and self.flag]
        return found or ([self.glitch] if self.glitch else [])

    def _sentence(self, check: ChannelCheck) -> str:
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
            elif check.envelopes():
                self.samples, self.age, self.lesson_age = min(self.samples, 1), 0.0, 0.0
                self.samples_at_reset = 0
        if self.forecast is not None and saved["forecast"]:
            load(self.forecast, saved["forecast"])
        self.refresh_flag()
