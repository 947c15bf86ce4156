"""A peer group: the channels of one quantity that share a model.

Each tick has three steps. Predict, from the channels that nothing speaks against. Test, by the
checks' `review`. Learn, from the channels that are still above suspicion.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from math import exp, inf, isnan, nan
from statistics import median
from typing import Any

import numpy as np

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import SUSPECT
from agent.monitor.model.forecast import HEATER, PEERS, Forecast, Outlook
from agent.monitor.model.heat_response import HeatResponse
from agent.monitor.model.mates import close_pairs, predict_by_mates
from agent.monitor.model.regression import Fit, Floats, Prediction, Regression, widening
from agent.monitor.model.room import Room
from agent.monitor.model.settling import is_on_probation, settle
from agent.monitor.model.thermostat import thermostat_of

_RESIDUAL_FADE = exp(-p.TICK / p.SWING_MEMORY)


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
        self._by_peers: list[tuple[float, float, int]] = []  # spread, margin and witnesses
        self._heat: dict[Channel, HeatResponse] = {}
        self._is_settling = True  # until a tick has found that no member is

    def add(self, channel: Channel) -> None:
        self.members.append(channel)
        self._is_settling = True
        self._model.add(channel.value / self.unit)
        self._influence = np.pad(self._influence, (0, 1))
        channel.group = self
        if channel.forecast is not None:
            channel.forecast.mean = channel.value

    def remove(self, channel: Channel) -> None:
        self._delete(self.members.index(channel))
        self.members.remove(channel)
        self._heat.pop(channel, None)
        channel.group = None

    def _delete(self, index: int) -> None:
        self._model.remove(index)
        self._influence = np.delete(np.delete(self._influence, index, axis=0), index, axis=1)

    def shift(self, channel: Channel, amount: float) -> None:
        self._model.mean[self.members.index(channel)] += amount / self.unit
        if channel in self._heat:
            self._heat[channel].shift(amount / self.unit)
        if channel.forecast is not None:
            channel.forecast.shift(amount)

    def unsettle(self) -> None:
        """Take its levels as those of another time, to be found anew from live readings."""
        self._model.discount(p.TESTIFY_AFTER)
        self._is_settling, self._heat = True, {}
        for channel, mean in zip(self.members, self._model.mean.tolist(), strict=True):
            channel.forecast = Forecast(former_mean=mean * self.unit)

    def best_peers(self, channel: Channel) -> list[Channel]:
        if channel.forecast is not None and (mates := channel.forecast.mates) is not None:
            return [c for c in self.members if c.device.id in mates.devices and c is not channel]
        influence = self._influence[self.members.index(channel)]
        best = np.argsort(-influence, kind="stable")[: p.NAMED_PEERS]
        return [self.members[index] for index in best.tolist() if influence[index] > 0]

    def neighbours(self, channel: Channel, known: str) -> dict[str, float]:
        """Return how far its mean lies above those of the devices that it follows closely.

        Creep makes two sensors less alike, so less is asked of the neighbour that is `known`.
        """
        model, index = self._model, self.members.index(channel)
        variances = model.covariance.diagonal() + p.LEAST_SPREAD**2
        likeness = 2 * model.covariance[index] / (variances + variances[index])
        gaps = (self.unit * (model.mean[index] - model.mean)).tolist()
        found = {}
        for other in np.argsort(-likeness, kind="stable").tolist():
            device = self.members[other].device
            least = p.WELL_EXPLAINED if device.id == known else p.NEIGHBOUR_LIKENESS
            if likeness[other] > least and device is not channel.device:
                found[device.id] = gaps[other]
        return found

    def live(self, now: float) -> list[bool]:
        """Say which members' latest values can be taken as true now."""
        return [
            now - (c.heard if c.raw == c.value else c.measured) <= c.outage
            and not (c.device.is_absent or c.invalid_from >= c.heard)
            for c in self.members
        ]

    def tick(self, now: float) -> bool:
        """Predict, test and learn; and say whether any member is flagged."""
        members, live, unit = self.members, self.live(now), self.unit
        self._note_common_silence(now)
        self._is_settling = self._is_settling and settle(self._model, unit, members, live)
        values = np.array([channel.value / unit for channel in members])
        passing = [is_live and not c.is_suspect for c, is_live in zip(members, live, strict=True)]
        trusted = [
            passes and not (c.flag or c.accepted_until or c.device.distrusted)
            for c, passes in zip(members, passing, strict=True)
        ]
        prediction = self._predict_by_peers(values, trusted, passing)
        heated = self._predict_by_rooms(values, trusted, passing, now)
        honest = list(map(self._test, members, live, passing))
        if any(honest):
            self._model.learn(values, honest, prediction)
        for index in heated:
            # A sensor that has hung, and is not yet caught, would teach that heat does nothing.
            is_fresh = honest[index] and now - members[index].changed <= p.CALM_SECONDS
            self._heat[members[index]].learn(float(values[index]) if is_fresh else None)
        return any(channel.flag for channel in members)

    def _note_common_silence(self, now: float) -> None:
        """One silent sensor may have nothing to say. When all are, reports are being lost."""
        silence = now - max([channel.heard for channel in self.members])
        if not p.HOLD_SECONDS < silence < inf:
            return
        if sum(silence / c.mean_gap for c in self.members if c.mean_gap) > p.LAPSE_GAPS:
            for channel in self.members:
                channel.unseen = max(channel.unseen, silence)

    @staticmethod
    def _test(channel: Channel, is_live: bool, passes: bool) -> bool:
        """Review a member, and say whether it may be learned from."""
        if is_live and not (channel.studied and is_on_probation(channel)):
            channel.review()
        passes = passes and channel.flag < SUSPECT
        if (forecast := channel.forecast) is not None:
            if passes and not (channel.accepted_until or isnan(forecast.expected)):
                forecast.residual = channel.value - forecast.expected
            else:
                forecast.residual *= _RESIDUAL_FADE
        return passes and not (
            channel.is_unusual or channel.accepted_until or channel.device.distrusted
        )

    def _predict_by_peers(
        self, values: Floats, trusted: list[bool], passing: list[bool]
    ) -> Prediction:
        prediction, unit = self._model.predict(values, trusted), self.unit
        if prediction.fit is not self._fit or self._is_settling:
            self._take_fit(prediction.fit)
        anomalies = (values - self._model.mean).tolist()
        house = median(list(compress(anomalies, passing)) or [0.0])
        sound = [channel.value for channel in compress(self.members, passing)]
        lowest, highest = min(sound, default=inf), max(sound, default=-inf)
        rows = zip(self.members, prediction.expected.tolist(), self._by_peers, strict=True)
        for channel, expected, (spread, margin, witnesses) in rows:
            if (forecast := channel.forecast) is not None:
                forecast.expected = nan if isnan(spread) else expected * unit
                forecast.spread, forecast.margin = spread, margin
                forecast.witnesses, forecast.basis, forecast.mates = witnesses, PEERS, None
                forecast.house_anomaly = unit * house
                reach = p.LEARN_SPREADS * forecast.swing
                if abs(forecast.house_anomaly) > reach:
                    wider = widening(house, forecast.swing / unit, margin / unit)
                    forecast.spread, forecast.margin = wider * spread, wider * margin
                low, high = forecast.mean - reach, forecast.mean + reach
                forecast.lowest = (low if low < lowest else lowest) - unit
                forecast.highest = (high if high > highest else highest) + unit
        return prediction

    def _take_fit(self, fit: Fit) -> None:
        """Note what changes only with the weights."""
        model, self._fit = self._model, fit
        self._influence = fit.weights * model.covariance
        np.fill_diagonal(self._influence, 0.0)
        self._by_peers = self._quality_of(fit)
        means, swings = (self.unit * model.mean).tolist(), (self.unit * model.deviation).tolist()
        for channel, mean, swing in zip(self.members, means, swings, strict=True):
            if channel.forecast is not None:
                channel.forecast.mean = mean
                # What the model filled in for a missing sensor is no experience of it.
                if not (channel.is_suspect or channel.device.is_absent):
                    channel.forecast.swing = swing

    def _quality_of(self, fit: Fit) -> list[tuple[float, float, int]]:
        """Return each member's spread, margin and witnesses. One that is too new has NaN."""
        model = self._model
        unit = np.where(model.seconds_learned >= p.DAILY_CYCLE, self.unit, nan)
        spreads, margins = (unit * model.spreads(fit)).tolist()
        witnesses = ((fit.used.sum() - fit.used) * model.is_predicted(fit)).tolist()
        return list(zip(spreads, margins, witnesses, strict=True))

    def _predict_by_rooms(
        self, values: Floats, trusted: list[bool], passing: list[bool], now: float
    ) -> list[int]:
        """Improve forecasts by heaters and room-mates, and return the members that are heated."""
        rooms: dict[Room, list[int]] = defaultdict(list)
        for index, channel in enumerate(self.members):
            if channel.room is not None:
                rooms[channel.room].append(index)
        heated = []
        for room, indices in rooms.items():
            pairs = close_pairs(self._model, indices) if len(indices) > 1 else {}
            is_warmth = self.members[0].field.quantity == "temperature"
            heat = room.stored_heat(now) if is_warmth else None
            if not pairs and heat is None:
                continue
            outside = [is_trusted and i not in indices for i, is_trusted in enumerate(trusted)]
            if pairs:
                self._predict_from_outside(values, outside, list(pairs))
            if heat is not None:
                others = (values - self._model.mean)[outside].tolist()
                for index in indices:
                    self._predict_by_heater(self.members[index], median(others or [0.0]), heat)
                heated += indices
            if pairs:
                anomalies = self.unit * (values - self._model.mean)
                predict_by_mates(pairs, self.members, anomalies, passing)
        return heated

    def _predict_from_outside(self, values: Floats, outside: list[bool], room: list[int]) -> None:
        expected, fit = self._model.predict(values, outside)
        quality = self._quality_of(fit)
        for index in room:
            spread, _, witnesses = quality[index]
            if (forecast := self.members[index].forecast) is not None:
                forecast.take(Outlook(self.unit * float(expected[index]), spread, witnesses), PEERS)

    def _predict_by_heater(self, channel: Channel, house: float, heat: list[float]) -> None:
        if channel not in self._heat:
            self._heat[channel] = HeatResponse()
        response, forecast, unit = self._heat[channel], channel.forecast, self.unit
        expected, spread, witnesses = response.predict(house, heat)
        if forecast is None:
            return
        if response.is_known:
            forecast.take(Outlook(unit * expected, unit * spread, witnesses), HEATER)
        if (thermostat := thermostat_of(channel)) is not None:
            forecast.highest = max(forecast.highest, thermostat.set_point + unit)

    def is_borne_out(self, room: Room) -> bool:
        """Say whether members in that room have moved together, or answered to its heater."""
        inside = [i for i, channel in enumerate(self.members) if channel.room is room]
        responses = [self._heat.get(self.members[index]) for index in inside]
        if room.heaters and any(response and response.is_known for response in responses):
            return True
        return len(inside) > 1 and bool(close_pairs(self._model, inside))

    def forget_heater(self, channel: Channel) -> None:
        self._heat.pop(channel, None)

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
            "heat": [[self.members.index(c), heat.snapshot()] for c, heat in self._heat.items()],
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], find: Callable[[Any], Channel | None]) -> "PeerGroup":
        """Take up a snapshot, without the members that are gone or have no model any more."""
        group, size = cls(saved["unit"]), len(saved["members"])
        group._model.restore(saved["model"])
        group._influence = (
            np.frombuffer(saved["influence"], "<f4").reshape(size, size).astype(float)
        )
        heat = dict(saved.get("heat", ()))
        for index, member in enumerate(saved["members"]):
            channel = find(member)
            if channel is None or channel.forecast is None or channel.group is not None:
                group._delete(len(group.members))
                continue
            group.members.append(channel)
            channel.group = group
            if index in heat:
                group._heat[channel] = HeatResponse.restored(heat[index])
        return group
