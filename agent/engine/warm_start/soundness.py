"""Keeps count of how much of a history each channel spent above suspicion."""

from collections import defaultdict
from collections.abc import Iterable

from agent.monitor import Channel, Flag
from agent.monitor.interface import assess
from agent.vocabulary import HOUR

# How often the channels are looked at, by the history's clock.
LOOK_SECONDS = HOUR
# Where most of a history is under suspicion, the part that passed may have been the fault.
LEAST_SOUND_SHARE = 0.5


def is_suspected(channel: Channel) -> bool:
    device = channel.device
    found = assess(channel)
    is_barred = found.is_doubted or device.distrusted or device.condemned
    return is_barred or found.flag >= Flag.SUSPECT


class Soundness:
    def __init__(self) -> None:
        self.seconds: dict[Channel, float] = defaultdict(float)
        self._ages: dict[Channel, float] = defaultdict(float)
        self._sound_at: dict[Channel, float] = defaultdict(float)  # the age at which it last was

    def look(self, channels: Iterable[Channel]) -> list[Channel]:
        """Return those that have reported since the last look, and are above suspicion."""
        sound = []
        for channel in channels:
            served, self._ages[channel] = channel.age - self._ages[channel], channel.age
            if served and not is_suspected(channel):
                self.seconds[channel] += served
                self._sound_at[channel] = channel.age
                sound.append(channel)
        return sound

    def is_mostly_sound(self, channel: Channel) -> bool:
        return self.seconds[channel] >= LEAST_SOUND_SHARE * channel.age

    def suspected_for(self, channel: Channel) -> float:
        return channel.age - self._sound_at[channel]
