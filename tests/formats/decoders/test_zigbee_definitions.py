"""Every device that Zigbee2MQTT supports, with plausible values, through the whole engine.

The definitions are no part of this project. Run `npm install zigbee-herdsman-converters` in some
folder, and name that folder in ZIGBEE_CONVERTERS.
"""

import json
import os
import random
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from agent.engine import Engine
from agent.formats.fields.units import is_canonical
from agent.settings import Settings

DUMP = """
const root = "./node_modules/zigbee-herdsman-converters/dist";
const {prepareDefinition} = require(`${root}/index.js`);
const models = require(`${root}/devices/index.js`).default.map(prepareDefinition).map((d) => [
  d.model, typeof d.exposes === "function" ? d.exposes({isDummyDevice: true}, {}) : d.exposes]);
process.stdout.write(JSON.stringify(models));
"""
REPORTS, STEP, BATCH = 60, 600, 25
# A plausible level for a name and a unit, which are searched as `name|unit`. The first fit counts.
LEVELS = {
    r"\|(°F|℉)$": 70,
    r"(device|internal|cpu|chip).*\|°C$": 48,
    r"\|(°C|℃)$": 21,
    r"\|mV$": 2950,
    r"battery.*\|V$": 3,
    r"\|(V|volt|Volt)$": 231,
    r"\|A$": 1.4,
    r"\|Hz$": 50,
    r"\|hPa$": 1008,
    r"(water|pipe).*\|kPa$": 310,
    r"\|kPa$": 100.8,
    r"\|(bar|kW|kVA|mg/m³)$": 2.1,
    r"\|(W|VA|lx|Lx|mA|ppb)$": 320,
    r"co2.*\|": 640,
    r"\|%$": 55,
    r"power_factor": 0.9,
    r"^illuminance": 18_000,
    r"^voltage": 2950,
    r"^humidity": 55,
    r"": 12,
}
TOTAL_UNITS = ("kWh", "Wh", "L", "m³", "mm", "gal", "kVArh", "varh", "VArh")


def leaves(exposes):
    for expose in exposes:
        if expose["type"] != "composite":
            yield from leaves(expose.get("features", []))
        if expose["type"] in ("numeric", "binary") and expose["access"] & 1:
            yield expose


def plausible(expose, step, rng):
    if expose["type"] == "binary":
        is_on = rng.random() < 0.2 and "batt" not in expose["property"]
        return expose["value_on" if is_on else "value_off"]
    unit = expose.get("unit") or ""
    if unit in TOTAL_UNITS:
        return round(420 + 0.05 * step, 2)
    level = next(v for fits, v in LEVELS.items() if re.search(fits, f"{expose['property']}|{unit}"))
    low, high = expose.get("value_min", level), expose.get("value_max", level)
    level = level if low <= level <= high else (low + high) / 2
    return level if expose["access"] & 2 else round(level * rng.gauss(1, 0.0005), 3)


def run(batch, with_list):
    """Return the reasons of the accused, and each device's trusted values."""
    engine, rng, published = (
        Engine(Settings(slot=STEP), 0.0, report_idle=False),
        random.Random(1),
        [],
    )
    if with_list:
        listed = [{"friendly_name": n, "definition": {"exposes": e}} for n, e in batch.items()]
        engine.receive("zigbee2mqtt/bridge/devices", json.dumps(listed).encode(), True, 0.0)
    for step in range(REPORTS):
        for name, exposes in batch.items():
            state = json.dumps({e["property"]: plausible(e, step, rng) for e in leaves(exposes)})
            published += engine.receive(
                f"zigbee2mqtt/{name}", state.encode(), False, step * STEP + 1
            )
    published += engine.finish()
    accused = {
        p.name: p.payload.get("reasons") or p.payload["reason"]
        for p in published
        if p.subject == "incident"
        or (p.subject == "device" and p.payload["verdict"] == "compromised")
    }
    return accused, {p.name: p.payload["fields"] for p in published if p.subject == "values"}


@pytest.fixture(scope="module")
def models():
    folder = os.environ.get("ZIGBEE_CONVERTERS")
    if not folder:
        pytest.skip("ZIGBEE_CONVERTERS names no folder with zigbee-herdsman-converters")
    dumped = subprocess.run(["node", "-e", DUMP], cwd=Path(folder), capture_output=True, check=True)
    return json.loads(dumped.stdout)


@pytest.mark.full
@pytest.mark.parametrize("with_list", [True, False])
def test_no_supported_device_is_accused(models, with_list):
    alike = {}
    for model, exposes in models:
        alike.setdefault(json.dumps(list(leaves(exposes))), []).append((model, exposes))
    kinds = {
        f"{n}_{re.sub(r'[^-_0-9A-Za-z]', '', ms[0][0])}": ms for n, ms in enumerate(alike.values())
    }
    names, accused, counts, unread = list(kinds), {}, Counter(), Counter()
    for start in range(0, len(names), BATCH):
        batch = {name: kinds[name][0][1] for name in names[start : start + BATCH]}
        found, values = run(batch, with_list)
        accused |= found
        for name, exposes in batch.items():
            for expose in (e for e in leaves(exposes) if not e["access"] & 2):
                field, weight = values.get(name, {}).get(expose["property"]), len(kinds[name])
                counts["read-only"] += weight
                counts["read"] += weight * bool(field)
                counts["as a known quantity"] += weight * bool(
                    field and is_canonical(field["quantity"])
                )
                unread[expose["property"]] += weight * (not field)
    print(f"{len(models)} models, {dict(counts)}; most often left out: {unread.most_common(10)}")
    print(*accused.items(), sep="\n")
    assert not accused
    assert counts["read"] > counts["read-only"] / 3
