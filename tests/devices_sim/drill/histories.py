"""Small histories: rooms that follow one another, and a freezer that follows nothing."""

import json

import numpy as np

from agent.settings import Settings
from devices_sim.drill.history import read_history
from devices_sim.drill.rooms import FloorPlan

DAY, GAP, START = 86_400, 1800, 1_767_571_200
ROOMS = ("hall", "study", "attic", "porch")
SETTINGS = Settings(slot=GAP)


def rows(days, devices=(*ROOMS, "freezer")):
    rng = np.random.default_rng(0)
    for time in range(START, START + round(days * DAY) + 1, GAP):
        weather = 1.5 * np.sin(2 * np.pi * time / DAY) + np.sin(time / DAY)
        for index, device in enumerate(devices):
            level = -18 + 2 * np.sin(time / 5000) if device == "freezer" else 19 + index + weather
            yield time + index, device, round(level + rng.normal(0, 0.04), 2)


def write_table(path, days, devices=(*ROOMS, "freezer"), quantity="temperature"):
    lines = [f"{time},{device},{quantity},{value}\n" for time, device, value in rows(days, devices)]
    path.write_text("time,device,quantity,value\n" + "".join(lines))
    return path


def messages(days, **options):
    return [
        (time, f"devices/{device}/data", json.dumps({"temperature": value}).encode(), False)
        for time, device, value in rows(days, **options)
    ]


def history(days, **options):
    return read_history(messages(days, **options), SETTINGS)


def sensor_of(decoded, device):
    return next(sensor for sensor in decoded.sensors if sensor.id.device == device)


def stretch_of(device, settings=SETTINGS, devices=ROOMS):
    """Four days to learn in, and two and a half in which something happens to that room."""
    decoded = history(7, devices=devices)
    plan = FloorPlan(decoded, settings)
    (room,) = plan.rooms([sensor_of(decoded, device)])
    return plan.stretch(room, START, START + 4 * DAY, START + 6.5 * DAY)
