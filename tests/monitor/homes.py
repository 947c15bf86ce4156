"""Invented homes in which nobody attacks: heating, airing, showers, sunshine and holidays."""

from typing import NamedTuple

import numpy as np

MINUTES = 1440  # in a day


class Reporting(NamedTuple):
    """How a sensor turns the truth into reports. Times are in minutes."""

    temperature_step: float
    humidity_step: float
    valve_step: float
    period: int
    heartbeat: float  # with `period`, every sample is sent; with inf, only changes


STYLES = {
    "periodic": Reporting(0.1, 0.1, 0.5, 5, 5),
    "fine": Reporting(0.01, 0.01, 0.1, 10, 10),
    "on_change": Reporting(0.16, 1.0, 0.16, 10, np.inf),
    "zigbee": Reporting(0.1, 1.0, 0.5, 1, 55),
    "coarse": Reporting(1.0, 1.0, 1.0, 5, 5),
    "hourly": Reporting(0.1, 0.5, 0.5, 60, 60),
}


def lagged(target, minutes):
    """Follow `target` with a time constant."""
    kernel = np.exp(-np.arange(8 * minutes) / minutes)
    padded = np.concatenate([np.full(len(kernel), target[0]), target])
    size = 1 << (len(padded) + len(kernel)).bit_length()
    spectrum = np.fft.rfft(padded, size) * np.fft.rfft(kernel / kernel.sum(), size)
    return np.fft.irfft(spectrum, size)[len(kernel) : len(padded)]


def wander(rng, length, minutes):
    series = lagged(np.append(0, rng.normal(size=length - 1)), minutes)
    return series * (2 * minutes) ** 0.5


def pulses(rng, days, daily, lasting, sizes=(1, 1)):
    series = np.zeros(days * MINUTES)
    for _ in range(rng.poisson(daily * days)):
        start = rng.integers(days) * MINUTES + rng.integers(6 * 60, 22 * 60)
        series[start : start + rng.integers(*lasting)] = rng.uniform(*sizes)
    return series


def saturation(celsius):
    return np.exp(17.62 * celsius / (243.12 + celsius))


def report(rng, truth, step, style):
    """Return rows of (seconds, value)."""
    minutes = np.arange(rng.integers(style.period), len(truth), style.period)
    rows, last, sent = [], np.nan, -np.inf
    for minute, value in zip(minutes.tolist(), truth[minutes].tolist(), strict=True):
        if not abs(value - last) < 0.8 * step or minute - sent >= style.heartbeat:
            last, sent = round(round(value / step) * step, 2), minute
            rows.append((minute * 60.0, last))
    return np.array(rows)[rng.random(len(rows)) > 0.02]


def home(seed, style, days=30, rooms=6):
    """Return {(device, quantity): rows of (seconds, value)}."""
    rng, style = np.random.default_rng(seed), STYLES[style]
    length = days * MINUTES
    day = np.arange(length) / MINUTES
    hour = day % 1 * 24
    sun = np.maximum(np.sin((hour - 7) / 11 * np.pi), 0) * (hour > 7) * (hour < 18)
    sun *= np.clip(0.5 + 0.5 * wander(rng, length, 300), 0.05, 1)
    outside = 6 + 4 * wander(rng, length, 3000) + 8 * lagged(sun, 120)
    dew = 9 + 1.5 * wander(rng, length, 2000)
    holiday = rng.uniform(0.3, 0.8) * days
    at_home = (day < holiday) | (day > holiday + 4)
    all_windows = pulses(rng, days, 0.3, (5, 25), (0.5, 1))

    series = {}
    for room in range(rooms):
        wake, rest = rng.choice([6, 6, 6.5]), rng.choice([22, 22, 23])
        heating = ((hour > wake) & (hour < 8.5) | (hour > 16) & (hour < rest)) * at_home
        heating = np.maximum(heating * (room != 2), pulses(rng, days, 0.15, (60, 400)) * at_home)
        radiator = lagged(heating, 20) * (1 + 0.3 * wander(rng, length, 15))
        window = pulses(rng, days, 0.5, (5, 60), (0.2, 1))
        window = np.maximum(window, all_windows * rng.uniform(0.3, 1)) * at_home
        steam = pulses(rng, days, (0.9, 1.0, 0.05)[min(room, 2)], (6, 25), (0.5, 1)) * at_home
        steam = lagged(steam, 4) * 0.5 + lagged(steam, 45) * 1.5

        air = 17 + rng.normal() + 0.2 * lagged(outside, 1500) + 3 * lagged(radiator, 100)
        air += rng.uniform(0, 4) * lagged(sun, 40) + 0.15 * wander(rng, length, 120) + steam
        draught = lagged(window, 12)
        air -= 0.3 * draught * (air - outside)
        moisture = dew + 0.4 * wander(rng, length, 400) - 6 * lagged(window, 15)
        moisture += (11 if room == 0 else 4) * steam
        humidity = np.minimum(100 * saturation(moisture) / saturation(air), 100)
        light = 900 * sun + 150 * pulses(rng, days, 2, (5, 200)) * at_home
        valve = air + 5 * radiator - 3 * draught

        name, noise = f"room{room}", rng.normal(size=(2, length))
        air, humidity = lagged(air, 4) + 0.01 * noise[0], lagged(humidity, 2) + 0.05 * noise[1]
        series[name, "temperature"] = report(rng, air, style.temperature_step, style)
        series[name, "humidity"] = report(rng, humidity, style.humidity_step, style)
        series[name, "illuminance"] = report(rng, light, 1.0, style)
        series[f"valve{room}", "temperature"] = report(rng, valve, style.valve_step, style)
    return series


def with_cache(series):
    """Send each field in a message of its own that repeats the others, as Zigbee2MQTT does."""
    delays = {"temperature": 0, "humidity": 1, "illuminance": 2}
    sent = {key: rows + np.array([delays[key[1]], 0]) for key, rows in series.items()}
    merged = {}
    for (device, quantity), rows in sent.items():
        times = np.unique(np.concatenate([r[:, 0] for key, r in sent.items() if key[0] == device]))
        times = times[times >= rows[0, 0]]
        latest = rows[rows[:, 0].searchsorted(times, "right") - 1, 1]
        merged[device, quantity] = np.column_stack([times, latest])
    return merged


def with_outages(series, seed, every_days=5):
    """Silence all devices, or about half, for between half an hour and two days."""
    rng = np.random.default_rng(seed)
    first = min(rows[0, 0] for rows in series.values())
    last = max(rows[-1, 0] for rows in series.values())
    devices, series = sorted({device for device, _ in series}), dict(series)
    for start in rng.uniform(first + 2 * 86_400, last, int((last - first) / 86_400 / every_days)):
        end, share = start + 1800 * 96 ** rng.random(), rng.choice([0.5, 1])
        silent = {device for device in devices if rng.random() < share}
        for key, rows in series.items():
            if key[0] in silent:
                series[key] = rows[(rows[:, 0] < start) | (rows[:, 0] > end)]
    return series
