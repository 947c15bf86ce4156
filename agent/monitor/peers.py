"""A peer group: the channels of one quantity that share a model.

Each tick has three steps. Predict, from the channels that nothing speaks against. Test, by the
checks' `review`. Learn, from the channels that are still above suspicion.
"""

from collections.abc import Callable
from math import exp, nan
from typing import Any

import numpy as np

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import SUSPECT
from agent.monitor.forecast import Forecast
from agent.monitor.regression import Fit, Floats, Regression
from agent.monitor.settling import is_on_probation, settle

_RESIDUAL_FADE = exp(-p.TICK / p.RESIDUAL_MEMORY)


def name_of(channel: Channel) -> list[str]:
    """Return what a snapshot calls a channel."""
    return [channel.device.id, *map(str, channel.field)]


class PeerGroup:
    """`unit` is the tolerance by which values are divided for the model."""

    def __init__(self, unit: float) -> None:
        self.unit = unit
        self.members: list[Channel] = []
        self._model = Regression()
        self._influence: Floats = np.zeros((0, 0))
        self._fit: Fit | None = None
        self._basis: Floats = np.zeros(0)  # the unit, or NaN for a member that is too new
        self._is_settling = True  # until a tick has found that no member is

    def add(self, channel: Channel) -> None:
        self.members.append(channel)
        self._is_settling = True
        self._model.add(channel.value / self.unit)
        self._influence = np.pad(self._influence, (0, 1))
        if channel.forecast is not None:
            channel.forecast.group = self

    def remove(self, channel: Channel) -> None:
        self._delete(self.members.index(channel))
        self.members.remove(channel)

    def _delete(self, index: int) -> None:
        self._model.remove(index)
        self._influence = np.delete(np.delete(self._influence, index, axis=0), index, axis=1)

    def adopt(self, channel: Channel) -> float:
        """Expect a channel at its present level from now on, and return the shift."""
        forecast = channel.forecast
        if forecast is None or forecast.expected != forecast.expected:
            self._model.mean[self.members.index(channel)] = channel.value / self.unit
            return 0.0
        shift = channel.value - forecast.expected
        self.shift(channel, shift)
        return shift

    def shift(self, channel: Channel, amount: float) -> None:
        self._model.mean[self.members.index(channel)] += amount / self.unit
        if (forecast := channel.forecast) is not None:
            forecast.expected += amount
            forecast.mean += amount
            forecast.residual, forecast.in_event = 0.0, False

    def unsettle(self) -> None:
        """Take its levels as those of another time, to be found anew from live readings."""
        self._model.discount(p.TESTIFY_AFTER)
        self._is_settling = True
        for channel, mean in zip(self.members, self._model.mean.tolist(), strict=True):
            channel.forecast = Forecast(former_mean=mean * self.unit, group=self)

    def best_peers(self, channel: Channel) -> list[Channel]:
        influence = self._influence[self.members.index(channel)]
        best = np.argsort(-influence, kind="stable")[: p.NAMED_PEERS]
        return [self.members[index] for index in best.tolist() if influence[index] > 0]

    def live(self, now: float) -> list[bool]:
        """Say which members' latest values can be taken as true now."""
        return [now - c.measured <= c.outage and not c.device.is_absent for c in self.members]

    def tick(self, now: float) -> bool:
        """Predict, test and learn; and say whether any member is flagged."""
        members, live, unit = self.members, self.live(now), self.unit
        self._is_settling = self._is_settling and settle(self._model, unit, members, live)
        values = np.array([channel.value / unit for channel in members])
        passing = [is_live and not c.is_suspect for c, is_live in zip(members, live, strict=True)]
        trusted = [
            passes and not (c.flag or c.device.distrusted)
            for c, passes in zip(members, passing, strict=True)
        ]
        prediction = self._model.predict(values, trusted)
        if prediction.fit is not self._fit or self._is_settling:
            self._take_fit(prediction.fit)

        honest, is_flagged = [], False
        levels = (prediction.expected * self._basis).tolist()
        for channel, expected, is_live, passes in zip(members, levels, live, passing, strict=True):
            if (forecast := channel.forecast) is not None:
                forecast.expected = expected
                if is_live and not (channel.studied and is_on_probation(channel)):
                    channel.review()
                passes = passes and channel.flag < SUSPECT
                if passes and expected == expected:
                    forecast.residual = channel.value - expected
                else:
                    forecast.residual *= _RESIDUAL_FADE
            honest.append(passes and not channel.device.distrusted)
            is_flagged = is_flagged or channel.flag > 0
        if any(honest):
            self._model.learn(values, honest, prediction)
        return is_flagged

    def _take_fit(self, fit: Fit) -> None:
        """Tell the members what changes only with the weights."""
        model, self._fit = self._model, fit
        self._basis = np.where(model.seconds_learned >= p.EXPECT_AFTER, self.unit, nan)
        self._influence = fit.weights * model.covariance
        np.fill_diagonal(self._influence, 0.0)
        spreads, margins = (self._basis * model.spreads(fit)).tolist()
        means, swings = (self.unit * model.mean).tolist(), (self.unit * model.deviation).tolist()
        used, predicted = fit.used.tolist(), model.is_predicted(fit).tolist()
        present = sum(used)
        for index, channel in enumerate(self.members):
            if (forecast := channel.forecast) is not None:
                forecast.spread, forecast.margin = spreads[index], margins[index]
                forecast.mean, forecast.swing = means[index], swings[index]
                forecast.witnesses = (present - used[index]) * predicted[index]

    def interrupt(self) -> None:
        """Let no peer speak for another until they have been heard again."""
        self._fit = None
        for channel in self.members:
            if channel.forecast is not None:
                channel.forecast.witnesses = 0

    def snapshot(self, name: Callable[[Channel], Any]) -> dict[str, Any]:
        # Only the best peers are ever named. The others become zeros, which take no room.
        influence = self._influence.astype("<f4")
        others = np.argsort(-influence, kind="stable")[:, p.NAMED_PEERS :]
        np.put_along_axis(influence, others, 0, axis=1)
        return {
            "unit": self.unit,
            "members": [name(channel) for channel in self.members],
            "model": self._model.snapshot(),
            "influence": influence.tobytes(),
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], find: Callable[[Any], Channel | None]) -> "PeerGroup":
        """Take up a snapshot, without the members that are gone or have no model any more."""
        group, size = cls(saved["unit"]), len(saved["members"])
        group._model.restore(saved["model"])
        group._influence = (
            np.frombuffer(saved["influence"], "<f4").reshape(size, size).astype(float)
        )
        for member in saved["members"]:
            channel = find(member)
            if channel is None or channel.forecast is None or channel.forecast.group is not None:
                group._delete(len(group.members))
            else:
                group.members.append(channel)
                channel.forecast.group = group
        return group
