"""A house whose rooms share the weather and the time of day, and the sensors in it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HOUR = 3600.0
DAY = 24 * HOUR

Readings = dict[str, float]

ROOMS = ("living", "kitchen", "bedroom", "office", "hall", "nursery", "dining", "attic")
SENSORS_IN_A_ROOM = 3

MEASURES = {
    "climate": ("temperature", "humidity"),
    "light": ("temperature", "illuminance"),
    "air": ("temperature", "humidity", "co2"),
    "plug": ("power", "voltage", "energy"),
}
MIX = ("climate", "climate", "light", "climate", "air", "climate", "climate", "plug")


class Quantity(NamedTuple):
    """How finely a quantity is reported, its range, and a change that nobody would overlook."""

    decimals: int
    lowest: float
    highest: float
    clear_change: float


QUANTITIES = {
    "temperature": Quantity(2, -40, 80, 6),
    "humidity": Quantity(1, 0, 100, 20),
    "co2": Quantity(0, 400, 5000, 900),
    "illuminance": Quantity(0, 0, 100_000, 800),
    "power": Quantity(1, 0, 3680, 700),
    "voltage": Quantity(1, 0, 300, 18),
    "energy": Quantity(3, 0, math.inf, 0),
}


class Device(NamedTuple):
    name: str
    kind: str
    room: int

    @property
    def room_name(self) -> str:
        return ROOMS[self.room % len(ROOMS)]


def make_devices(count: int, room_size: int = SENSORS_IN_A_ROOM) -> list[Device]:
    """Return `count` devices. A larger fleet begins with the same ones.

    >>> [device.name for device in make_devices(4)]
    ['living-climate-1', 'living-climate-2', 'living-light-3', 'kitchen-climate-4']
    """
    devices = []
    for index in range(count):
        room = index // room_size
        kind = MIX[index % len(MIX)]
        devices.append(Device(f"{ROOMS[room % len(ROOMS)]}-{kind}-{index + 1}", kind, room))
    return devices


class SmoothNoise:
    """Smooth random series of unit variance that forget their past in about `memory` seconds.

    They are sums of sines, so the same house results whatever the slot length.
    """

    WAVES = 8

    def __init__(self, series: int, memory: float, rng: np.random.Generator) -> None:
        self._rates = rng.lognormal(0, 0.7, (series, self.WAVES)) / memory
        self._phases = rng.uniform(0, math.tau, (series, self.WAVES))

    def at(self, time: float) -> NDArray[np.float64]:
        waves: NDArray[np.float64] = np.sin(self._rates * time + self._phases).sum(axis=1)
        return waves * math.sqrt(2 / self.WAVES)


class Home:
    """Gives every device's true readings at a moment of simulated time."""

    def __init__(
        self, count: int, rng: np.random.Generator, room_size: int = SENSORS_IN_A_ROOM
    ) -> None:
        self.devices = make_devices(count, room_size)
        self._rng = rng
        self._room = np.array([device.room for device in self.devices])
        rooms = self.devices[-1].room + 1
        self._weather = SmoothNoise(3, DAY, rng)
        self._mains = SmoothNoise(1, HOUR, rng)
        self._draughts = [SmoothNoise(rooms, 4 * HOUR, rng) for _ in range(3)]
        self._character = rng.uniform(-1, 1, (3, rooms))[:, self._room]
        self._calibration = rng.uniform(-1, 1, (3, count))
        self._energy = rng.uniform(20, 400, count)
        self._previous_time: float | None = None

    def read(self, time: float) -> list[Readings]:
        """Return the readings at `time`, in epoch seconds, which must not run backwards."""
        signals = {name: values.tolist() for name, values in self._signals(time).items()}
        return [
            {name: signals[name][index] for name in MEASURES[device.kind]}
            for index, device in enumerate(self.devices)
        ]

    def _signals(self, time: float) -> dict[str, NDArray[np.float64]]:
        warmth, damp, cloud = self._weather.at(time)
        heat, steam, breath = (draught.at(time)[self._room] for draught in self._draughts)
        level, swing, moisture = self._character
        bias, damp_bias, appliance = self._calibration
        noise = self._rng.standard_normal((6, len(self.devices)))

        afternoon, evening, noon = (_daily(time, peak_hour) for peak_hour in (16, 21, 12))
        indoors = 0.5 * warmth + (1 + 0.2 * swing) * afternoon + 0.12 * heat
        humidity = 47 + 4 * moisture + 2.5 * damp - 2 * indoors + 0.5 * steam + 1.5 * damp_bias
        daylight = max(noon, 0.0) ** 2 * (300 + 100 * swing) * (1 + 0.3 * math.tanh(cloud))

        # Each plug feeds a fridge, whose compressor runs for two fifths of its own cycle.
        running = (time / (3000 + 600 * appliance) + bias) % 1 < 0.4
        power = np.where(running, 85 + 15 * appliance + 1.5 * noise[4], 1.2)
        if self._previous_time is not None:
            self._energy = self._energy + power * (time - self._previous_time) / HOUR / 1000
        self._previous_time = time
        return {
            "temperature": 20.5 + 1.2 * level + indoors + 0.3 * bias + 0.03 * noise[0],
            "humidity": humidity + 0.15 * noise[1],
            "co2": 680 + 140 * evening + 25 * breath + 6 * noise[2],
            "illuminance": daylight * (1 + 0.02 * noise[3]),
            "power": power,
            "voltage": 231 + 1.2 * self._mains.at(time) - evening + 0.3 * noise[5],
            "energy": self._energy,
        }


def _daily(time: float, peak_hour: float) -> float:
    return math.cos(math.tau * (time - peak_hour * HOUR) / DAY)


def as_reported(readings: Readings) -> Readings:
    """Round readings to the sensor's resolution and hold them within its range.

    >>> as_reported({"temperature": 20.126, "humidity": 104.0, "co2": 612.3})
    {'temperature': 20.13, 'humidity': 100, 'co2': 612}
    """
    reported = {}
    for name, value in readings.items():
        decimals, lowest, highest, _ = QUANTITIES[name]
        reported[name] = round(min(max(value, lowest), highest), decimals or None)
    return reported
