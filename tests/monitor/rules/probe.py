"""One channel with one check, in a stated condition, so that a test needs no days of history.

Flags are written one character each: `.` pass, `~` slight, `?` suspect, `!` fail.
"""

from math import nan

from agent.engine.device import Device
from agent.monitor import Channel, Checks
from agent.monitor.forecast import Forecast
from agent.monitor.priors import prior_of
from agent.quantities import QUANTITIES
from agent.vocabulary import DAY, Field, Kind

MARKS = ".~?!"


class Probe:
    """A sensor that has reported `every` so many seconds for `days`, last with `value` at time 0.

    The tolerance of a temperature is 1.5 °C, of a humidity 6 % and of CO2 150 ppm.
    """

    def __init__(
        self, check=None, quantity="temperature", value=20.0, every=600, days=60, on=None, **state
    ):
        known = QUANTITIES.get(quantity)
        kind = state.pop("kind", known.kind if known else Kind.LEVEL)
        field = Field(quantity, quantity, known.unit if known else "", kind)
        self.device = on.device if on else Device(state.pop("device", "probe"))
        self.check, self.every = check, every
        prior = prior_of(field, Checks().rules_for(self.device.id, quantity, quantity))
        state = {
            **dict.fromkeys(("raw", "value", "good"), value),
            **dict.fromkeys(("heard", "measured", "good_at"), 0.0),
            **dict.fromkeys(("age", "lesson_age"), days * DAY),
            "samples": round(days * DAY / every) + 1,
            "usual_gap": every,
            "resolution": 0.1,
            "checks": (check,) if check else (),
            "forecast": Forecast() if prior.tolerance else None,
            **state,
        }
        self.channel = Channel(self.device, field, prior, **state)
        self.device.channels.append(self.channel)

    def send(self, *values, after=None):
        """Report each value, `after` so many seconds or the usual ones, and return the flags."""
        flags = ""
        for value in values:
            self.channel.observe(value, self.channel.heard + (after or self.every))
            flags += MARKS[self.channel.flag]
            if self.check and self.channel.usual_gap:
                self.channel.usual_gap = self.every  # so that a check's times come out round
        return flags

    def expect(self, expected=nan, spread=0.1, witnesses=3, **more):
        """Say what the model predicts."""
        self.channel.forecast = Forecast(expected, spread, witnesses=witnesses, **more)
        return self

    def ticks(self, count=1):
        """Review the latest value so many times, ten minutes each, and return the flags."""
        flags = ""
        for _ in range(count):
            self.channel.review()
            flags += MARKS[self.channel.flag]
        return flags

    @property
    def reason(self):
        return self.check.explain(self.channel)

    @property
    def evidence(self):
        return round(self.check.evidence(self.channel), 2)

    @property
    def is_adoptable(self):
        return self.check.is_adoptable(self.channel)


def new(check=None, quantity="temperature", **state):
    """Return a sensor that has sent nothing yet."""
    blank = {"samples": 0, "usual_gap": 0.0, "resolution": 0.0, "measured": -float("inf")}
    return Probe(check, quantity, nan, days=0, **{**blank, **state})
