"""`python -m tests.home_assistant.record_exchange` saves what a real Home Assistant answers.

`make test` plays it back. Each stage holds the answers that differ from those of the stage before,
and the events that led to it.
"""

import json
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from agent.service.homeassistant.api.states import REPEATS_TEMPLATE
from agent.service.homeassistant.api.survey import DOMAINS
from tests.broker import Broker, Listener
from tests.home_assistant.furnished import CONFIG, describe, furnish, set_valve
from tests.home_assistant.rig.home import HomeAssistant
from tests.service.homeassistant.api.recorded import RECORDING

CELLAR = "sensor.cellar_cellar_sensor_temperature"
REGISTRIES = [f"config/{name}_registry/list" for name in ("entity", "device", "area", "label")]


def answers(home):
    found = {kind: home.ask(kind) for kind in (*REGISTRIES, "get_states", "entity/source")}
    config = home.ask("get_config")
    found["get_config"] = {key: config[key] for key in ("state", "version", "unit_system")}
    found["get_config"]["components"] = sorted(config["components"])
    kept = ("domain", "integration_type", "iot_class")
    manifests = sorted(home.ask("manifest/list"), key=lambda one: one["domain"])
    found["manifest/list"] = [{key: one[key] for key in kept if key in one} for one in manifests]
    devices = {e["device_id"] for e in found[REGISTRIES[0]] if e["platform"] == "mqtt"}
    for device in sorted(filter(None, devices)):
        found[f"mqtt/device/debug_info {device}"] = home.ask(
            "mqtt/device/debug_info", device_id=device
        )
    snapshots = home.client.subscribe("subscribe_entities", include={"domains": DOMAINS})
    found["snapshot"] = home.until(lambda: snapshots, "a snapshot")[0]["a"]
    ids = sorted(found["snapshot"])
    times = home.client.subscribe(
        "render_template", template=REPEATS_TEMPLATE, variables={"ids": ids}
    )
    found["repeats"] = dict(zip(ids, home.until(lambda: times, "times")[0]["result"], strict=True))
    return found


def change(home):
    home.measure("Cellar sensor", 12.75)
    set_valve(home, 17, 19.5, "idle")
    home.report({"platform": "binary_sensor", "device": "Study window", "name": None, "is_on": 1})
    attic = {"device_class": "temperature", "friendly_name": "Attic temperature"}
    home.set_state("sensor.attic_temperature", "21", unit_of_measurement="°C", **attic)


def repeat(home):
    home.measure("Cellar sensor", 12.75)


def fail(home):
    home.measure("Kettle plug", None, "power", available=False)


def rename(home):
    entries = home.registry("entity")
    describe(home, entries[CELLAR]["device_id"], "Wine rack", "Vault")
    home.ask("config/entity_registry/update", entity_id=CELLAR, new_entity_id="sensor.wine")
    home.shows("sensor.wine", "12.75")
    home.measure("Cellar sensor", 13.0)


def label(home):
    label_id = home.ask("config/label_registry/create", name="Hubtrust: ignore")["label_id"]
    for device in home.registry("device").values():
        if (device["name_by_user"] or device["name"]) in ("Porch thermometer", "Study window"):
            describe(home, device["id"], labels=[label_id])


def history(home):
    start = datetime.fromtimestamp(time.time() - 3600, UTC).isoformat()
    wanted = {"start_time": start, "significant_changes_only": False}
    minimal = {"minimal_response": True, "no_attributes": True}
    whole = ["climate.study_study_valve", "sensor.attic_temperature"]
    time.sleep(6)  # the recorder commits every five seconds
    return {
        **home.ask("history/history_during_period", entity_ids=[CELLAR], **wanted, **minimal),
        **home.ask("history/history_during_period", entity_ids=whole, **wanted),
    }


def main(folder):
    with (
        Broker(folder / "broker") as broker,
        Listener(broker.port) as listener,
        HomeAssistant(folder / "home", broker.port, CONFIG) as home,
    ):
        furnish(home, listener)
        events = home.client.subscribe("subscribe_entities", include={"domains": DOMAINS})
        before = answers(home)
        stages = {"start": before}
        for stage in (change, repeat, fail, rename, label):
            events.clear()
            stage(home)
            after = answers(home)
            changed = {key: after[key] for key in after if after[key] != before.get(key)}
            # The agent asks for these only after a change in a registry, and they are long.
            if stage is not rename:
                changed.pop("get_states", None)
            stages[stage.__name__], before = changed | {"events": list(events)}, after
            if stage is change:
                stages["change"]["history"] = history(home)
    lines = (
        f"{json.dumps([name, key, value], separators=(',', ':'))}\n"
        for name, stage in stages.items()
        for key, value in stage.items()
    )
    RECORDING.write_text("".join(lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
