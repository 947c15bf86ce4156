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
from agent.monitor.regression import Prediction, Regression
from agent.monitor.settling import is_on_probation, settle

_RESIDUAL_FADE = exp(-p.TICK / p.RESIDUAL_MEMORY)


class PeerGroup:
    """`unit` is the tolerance by which values are divided for the model."""

    def __init__(self, unit: float) -> None:
        self.unit = unit
        self.members: list[Channel] = []
        self._model = Regression()
        self._influence = np.zeros((0, 0), np.float32)

    def add(self, channel: Channel) -> None:
        self.members.append(channel)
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

    def adopt(self, channel: Channel) -> None:
        """Expect a channel at its present level from now on."""
        index, forecast = self.members.index(channel), channel.forecast
        if forecast is None or forecast.expected != forecast.expected:
            self._model.mean[index] = channel.value / self.unit
            return
        shift = channel.value - forecast.expected
        self._model.mean[index] += shift / self.unit
        forecast.expected, forecast.mean, forecast.residual = (
            channel.value,
            forecast.mean + shift,
            0.0,
        )

    def unsettle(self) -> None:
        """Take its levels as those of another time, to be found anew from live readings."""
        self._model.discount(p.TESTIFY_AFTER)
        for channel, mean in zip(self.members, self._model.mean.tolist(), strict=True):
            channel.forecast = Forecast(former_mean=mean * self.unit, group=self)

    def best_peers(self, channel: Channel) -> list[Channel]:
        influence = self._influence[self.members.index(channel)]
        best = np.argsort(-influence, kind="stable")[: p.NAMED_PEERS]
        return [self.members[index] for index in best.tolist() if influence[index] > 0]

    def live(self, now: float) -> list[bool]:
        """Say which members' latest values can be taken as true now."""
        return [now - c.measured <= c.outage and not c.device.is_absent for c in self.members]

    def tick(self, now: float) -> None:
        members, live = self.members, self.live(now)
        settle(self._model, self.unit, members, live)
        values = np.array([channel.value for channel in members]) / self.unit
        sound = [
            is_live and not (c.is_suspect or c.device.distrusted)
            for c, is_live in zip(members, live, strict=True)
        ]
        trusted = [is_sound and not c.flag for c, is_sound in zip(members, sound, strict=True)]
        prediction = self._model.predict(values, np.array(trusted))
        self._publish(prediction)

        for index, channel in enumerate(members):
            if live[index] and not is_on_probation(channel):
                for check in channel.checks:
                    check.review(channel)
                channel.refresh_flag()
                sound[index] = sound[index] and channel.flag < SUSPECT
            self._carry_residual(channel, live[index] and not channel.is_suspect)
        if any(sound):
            self._model.learn(values, np.array(sound), prediction)

    def _publish(self, prediction: Prediction) -> None:
        model, used = self._model, prediction.used
        basis = np.where(model.seconds_learned >= p.EXPECT_AFTER, self.unit, nan)
        levels = basis * np.array([prediction.expected, *model.spreads(prediction), model.mean])
        levels[-1] = self.unit * model.mean
        witnesses = (np.count_nonzero(used) - used) * model.is_predicted(prediction)
        self._influence = (prediction.weights * model.covariance).astype(np.float32)
        for channel, row, count in zip(
            self.members, levels.T.tolist(), witnesses.tolist(), strict=True
        ):
            if (forecast := channel.forecast) is not None:
                forecast.expected, forecast.spread, forecast.margin, forecast.mean = row
                forecast.witnesses = count

    @staticmethod
    def _carry_residual(channel: Channel, is_good: bool) -> None:
        if (forecast := channel.forecast) is None:
            return
        if is_good and forecast.expected == forecast.expected:
            forecast.residual = channel.value - forecast.expected
        else:
            forecast.residual *= _RESIDUAL_FADE

    def snapshot(self) -> dict[str, Any]:
        # Only the best peers are ever named. The others become zeros, which take no room.
        influence = self._influence.astype("<f4")
        others = np.argsort(-influence, kind="stable")[:, p.NAMED_PEERS :]
        np.put_along_axis(influence, others, 0, axis=1)
        return {
            "unit": self.unit,
            "members": [[c.device.id, *map(str, c.field)] for c in self.members],
            "model": self._model.snapshot(),
            "influence": influence.tobytes(),
        }

    @classmethod
    def restored(
        cls, saved: dict[str, Any], find: Callable[[list[str]], Channel | None]
    ) -> "PeerGroup":
        """Take up a snapshot, without the members that are gone or have no model any more."""
        group, size = cls(saved["unit"]), len(saved["members"])
        group._model.restore(saved["model"])
        group._influence = np.frombuffer(saved["influence"], "<f4").reshape(size, size)
        for member in saved["members"]:
            channel = find(member)
            if channel is None or channel.forecast is None or channel.forecast.group is not None:
                group._delete(len(group.members))
            else:
                group.members.append(channel)
                channel.forecast.group = group
        return group
