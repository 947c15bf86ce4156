"""The monitor as a library, for a caller that has no engine and numbers its own channels.

It gives verdicts and reasons. Trust, trusted values and incidents need the engine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from agent.monitor.channel import Channel
from agent.monitor.check import SUSPECT
from agent.monitor.options import Checks
from agent.monitor.quality_control import QualityControl
from agent.monitor.verdicts import reasons_of, verdict_of
from agent.vocabulary import Field

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]


class Findings(NamedTuple):
    """A slot's verdicts, one for each of `devices`, and their channels that are not to be used."""

    devices: Indices
    verdicts: NDArray[np.int8]
    flagged: Indices


@dataclass(slots=True, eq=False)
class _NumberedDevice:
    id: str
    channels: list[Channel] = field(default_factory=list)
    warmed_up: bool = False
    has_heartbeat: bool = False
    distrusted: bool = False
    condemned: bool = False
    is_absent: bool = False
    may_rest: bool = False
    judged: float = 0.0


class Monitor:
    """Pass all samples to `observe`, and call `judge` at the end of each slot.

    >>> from agent.vocabulary import Verdict
    >>> monitor = Monitor(Checks())
    >>> monitor.add_channel(0, 0, "shed", Field("temperature", "temperature", "°C"))
    >>> monitor.observe(np.array([0, 0]), np.array([12.6, 85.0]), np.array([1.0, 6.0]))
    >>> Verdict(monitor.judge(10.0).verdicts[0]).word, monitor.reasons(0)
    ('compromised', ['temperature read 85 °C, a known error code'])
    """

    def __init__(self, checks: Checks) -> None:
        self._control = QualityControl(checks)
        self._devices: dict[int, _NumberedDevice] = {}
        self._channels: dict[int, tuple[Channel, int]] = {}
        self._heard: set[int] = set()

    def add_channel(self, channel: int, device: int, device_id: str, field: Field) -> None:
        owner = self._devices.setdefault(device, _NumberedDevice(device_id))
        owner.channels.append(self._control.new_channel(owner, field))
        self._channels[channel] = owner.channels[-1], device

    def drop_device(self, device: int) -> None:
        """Free a device's channels, and remove it as anyone's peer."""
        for channel in self._channels_of(device):
            self._control.drop(channel)
        self._channels = {n: entry for n, entry in self._channels.items() if entry[1] != device}
        self._devices.pop(device, None)
        self._heard.discard(device)

    def forgive(self, device: int) -> None:
        """Drop all suspicion of a device, and adopt its present level."""
        for channel in self._channels_of(device):
            channel.accept()

    def observe(self, channels: Indices, values: Floats, times: Floats) -> None:
        """Take fresh samples in order of arrival. NaN is a field that came without a number."""
        samples = zip(channels.tolist(), values.tolist(), times.tolist(), strict=True)
        for number, value, time in samples:
            channel, device = self._channels[number]
            if device not in self._heard:
                self._heard.add(device)
                for sibling in channel.device.channels:
                    sibling.glitch = ""
            self._control.observe([channel], [value], time)

    def judge(self, now: float) -> Findings:
        """Give a verdict on each device that was observed since the last call."""
        self._control.advance(now)
        self._control.take_changed()
        self._control.take_adopted()
        heard, self._heard = self._heard, set()
        for device in heard:
            self._devices[device].judged = now
        verdicts = [verdict_of(self._devices[device], now) for device in sorted(heard)]
        flagged = sorted(
            number
            for number, (channel, device) in self._channels.items()
            if device in heard and (channel.flag >= SUSPECT or channel.glitch)
        )
        devices = np.array(sorted(heard), np.intp)
        return Findings(devices, np.array(verdicts, np.int8), np.array(flagged, np.intp))

    def reasons(self, device: int) -> list[str]:
        """Return, in plain words, why the device's latest verdict was not ok."""
        owner = self._devices.get(device)
        return [] if owner is None else reasons_of(owner, owner.judged)

    def interrupt(self, seconds: float) -> None:
        """Note that the caller was down for so long (inf if unknown) while its time stood still."""
        self._control.interrupt((channel for channel, _ in self._channels.values()), seconds)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        numbers = {channel: number for number, (channel, _) in self._channels.items()}
        state = {
            "channels": {number: channel.snapshot() for channel, number in numbers.items()},
            "devices": {n: [d.warmed_up, d.judged] for n, d in self._devices.items()},
            "model": self._control.snapshot(numbers.__getitem__),
        }
        return {"state": np.frombuffer(msgspec.msgpack.encode(state), np.uint8)}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Take up a snapshot, after `add_channel` has been repeated with the same numbers.

        What it does not hold is learned afresh.
        """
        if "state" not in saved:
            return
        state = msgspec.msgpack.decode(saved["state"].tobytes())
        channels = {number: channel for number, (channel, _) in self._channels.items()}
        for number in channels.keys() & state["channels"].keys():
            channels[number].restore(state["channels"][number])
        for number in self._devices.keys() & state["devices"].keys():
            self._devices[number].warmed_up, self._devices[number].judged = state["devices"][number]
        self._control.restore(state["model"], channels.get)

    def _channels_of(self, device: int) -> list[Channel]:
        return self._devices[device].channels if device in self._devices else []
