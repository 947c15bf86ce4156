"""A room, and what its heaters were told and have done.

Heat lingers in the air, the furniture and the walls, so a heater's output is smoothed over three
spans. No delay is assumed: weights of opposite sign on the spans make that of any radiator, and
none could take a delay back for a fan heater, or for a valve that reports late.
"""

from dataclasses import dataclass, field
from math import expm1, inf, isnan, nan
from statistics import fmean

from agent.monitor import parameters as p
from agent.stored import stored

NOTICEABLE_OUTPUT = 0.2  # share of its full heat that warms a room by about a tolerance
FROST_GUARD = 5.0  # °C, at which a thermostat that is switched off still holds a room


@dataclass(slots=True, eq=False)
class Heater:
    """`set_point` (°C) and `output` (0 to 1) are NaN until it has reported them.

    >>> heater = Heater()
    >>> heater.report(set_point=21.0, output=0.0, now=0)
    >>> heater.report(set_point=None, output=1.0, now=600)
    >>> heater.advance(600 + 3 * 3600)
    >>> [round(share, 2) for share in heater.stored_heat]
    [0.95, 0.63, 0.31]
    """

    set_point: float = stored("set_point", nan)
    output: float = stored("output", nan)
    time: float = stored("time", -inf)
    usual_set_point: float = stored("usual_set_point", nan)
    in_air: float = stored("in_air", 0.0)
    in_furniture: float = stored("in_furniture", 0.0)
    in_walls: float = stored("in_walls", 0.0)

    def report(self, set_point: float | None, output: float | None, now: float) -> None:
        self.advance(now)
        if set_point is not None:
            self.set_point = max(set_point, FROST_GUARD)
            if isnan(self.usual_set_point):
                self.usual_set_point = self.set_point
        if output is not None:
            self.output = min(max(output, 0.0), 1.0)

    def advance(self, now: float) -> None:
        """Let its last output act until `now`."""
        seconds = min(now - self.time, p.MEAN_MEMORY) if self.time > -inf else 0.0
        self.time = max(self.time, now)
        while seconds > 0:
            step = min(seconds, p.TICK)
            seconds -= step
            self._act_for(step)

    def _act_for(self, seconds: float) -> None:
        def follow(level: float, target: float, time_constant: float) -> float:
            return level - (target - level) * expm1(-seconds / time_constant)

        self.usual_set_point = follow(self.usual_set_point, self.set_point, p.MEAN_MEMORY)
        if not isnan(self.output):
            self.in_air, self.in_furniture, self.in_walls = (
                follow(level, self.output, span)
                for level, span in zip(self.stored_heat, p.HEAT_SPANS, strict=True)
            )

    @property
    def stored_heat(self) -> tuple[float, float, float]:
        return self.in_air, self.in_furniture, self.in_walls


@dataclass(slots=True, eq=False)
class Room:
    """A room that `is_guessed` is known from names alone, so the data have to bear it out."""

    name: str
    heaters: dict[str, Heater] = field(default_factory=dict)  # by device
    is_guessed: bool = False

    @property
    def thermostat(self) -> Heater | None:
        """Return the heater with the highest set-point, which has its way."""
        told = [heater for heater in self.heaters.values() if not isnan(heater.set_point)]
        return max(told, key=lambda heater: heater.set_point, default=None)

    @property
    def output(self) -> float:
        outputs = [heater.output for heater in self.heaters.values() if not isnan(heater.output)]
        return fmean(outputs) if outputs else nan

    @property
    def has_run(self) -> bool:
        """Say whether a heater has been on for a good part of the last hours."""
        return any(heater.in_furniture > NOTICEABLE_OUTPUT for heater in self.heaters.values())

    def stored_heat(self, now: float) -> list[float] | None:
        """Return its heaters' mean output over each span, if any of them reports one."""
        heats = []
        for heater in self.heaters.values():
            if heater.time > -inf:
                heater.advance(now)
            if not isnan(heater.output):
                heats.append(heater.stored_heat)
        return [fmean(span) for span in zip(*heats, strict=True)] if heats else None
