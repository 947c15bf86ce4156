"""Healthy devices that are easy to misread, through the whole engine."""

import json
import math
import random

import pytest

from agent.engine import Engine
from agent.settings import Settings

STEP = 300
DAY = 86_400


def announce(node, key, topic, device_class, unit, **more):
    config = {"stat_t": topic, "dev_cla": device_class, "unit_of_meas": unit, **more}
    config["dev"] = {"ids": node, "name": node}
    return f"homeassistant/sensor/{node}/{key}/config", config


DISCOVERY = [
    announce("heating", "room", "heating/now", "temperature", "°C", val_tpl="{{value_json.room}}"),
    announce("heating", "goal", "heating/now", "temperature", "°C", val_tpl="{{value_json.set}}"),
    announce("plug", "power", "plug/sensor/power/state", "power", "W"),
    announce("plug", "va", "plug/sensor/va/state", "apparent_power", "VA"),
]


def fortnight():
    random_ = random.Random(1)
    bought, sold, gas, room = 8000.0, 900.0, 40_000, 18.0
    for topic, config in DISCOVERY:
        yield 0, topic, config
    for time in range(1, 14 * DAY, STEP):
        hour = time % DAY / 3600
        is_day = 6.5 < hour < 22.5
        plug = random_.gauss(1950, 15) if is_day and random_.random() < 0.04 else 0.0
        sun = max(0.0, 1800 * math.sin((hour - 7) / 10 * math.pi)) * random_.uniform(0.4, 1)
        power = round(random_.gauss(180, 30) + plug - sun)
        bought += max(power, 0) * STEP / 3.6e6
        sold += max(-power, 0) * STEP / 3.6e6
        meter = {"Total_in": round(bought, 3), "Total_out": round(sold, 3), "Power_curr": power}
        meter["Volt_p1"] = round(random_.gauss(231, 1.5), 1)
        yield time, "tele/meter/SENSOR", {"SML": meter}

        is_home = is_day and random_.random() < 0.6
        echoes = [random_.randrange(100) * is_home for _ in range(2)]
        radar = {"Distance": [random_.uniform(50, 400) * is_home] * 3, "Energy": echoes}
        yield time, "tele/radar/SENSOR", {"LD2410": radar, "Switch1": "ON" if is_home else "OFF"}
        yield time, "devices/desk/data", {"presence": is_home, "energy": echoes[0]}

        wanted = 21 if is_day else 17
        room += (wanted - room) * 0.02 + random_.gauss(0, 0.03)
        yield time, "heating/now", {"room": round(room, 1), "set": wanted}

        yield time, "plug/sensor/power/state", round(plug, 1)
        yield time, "plug/sensor/va/state", round(plug * 1.02, 1)

        gas += random_.random() < 0.3
        if random_.random() < 0.4:
            neighbour = {"model": "SCMplus", "id": 7, "Consumption": gas, "Tamper": "0x0408"}
            yield time, "rtl_433/pi/events", neighbour


def run(messages):
    """Return the devices that got a verdict, those that were accused, and the incidents."""
    engine = Engine(Settings(slot=60), 0.0, report_idle=False)
    published = []
    for time, topic, payload in messages:
        published += engine.receive(topic, json.dumps(payload).encode(), False, time)
    published += engine.finish()
    verdicts = [one.payload for one in published if one.subject == "device" and one.payload]
    accused = {one["device"]: one["reasons"] for one in verdicts if one["verdict"] == "compromised"}
    incidents = [one.payload for one in published if one.topic == "hubtrust/hub/incident"]
    return {one["device"] for one in verdicts}, accused, incidents


def repeated(payload, times=6, start=0):
    return [(1 + 60 * step, "devices/a/data", payload) for step in range(start, start + times)]


def test_a_healthy_fortnight_accuses_nobody():
    assert run(fortnight()) == ({"meter", "radar", "desk", "heating", "plug"}, {}, [])


@pytest.mark.parametrize("payload", [{"pressure": 2.1}, {"voltage": 2900}, {"oven_temp": 220}])
def test_a_guess_that_never_fitted_accuses_nobody(payload):
    assert run(repeated(payload))[1:] == ({}, [])


def test_a_guess_that_fitted_and_then_breaks_is_a_fault():
    messages = repeated({"pressure": 1003}) + repeated({"pressure": 0}, start=6)
    assert run(messages)[1].keys() == {"a"}


def test_an_error_code_on_a_plain_thermometer_is_a_fault_from_the_start():
    assert run(repeated({"temperature": -127}))[1].keys() == {"a"}
