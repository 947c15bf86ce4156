"""The entities as a subscriber to a real Mosquitto finds them, by following discovery."""

import json
import random
from functools import cache
from itertools import groupby

import jinja2

from tests.broker import retained_on, wait_for
from tests.running import Chatter, RunningAgent, wait_slots
from tests.stepped import DAY, SyncedClock

EXTERNAL = ("--monitor", "external")
template = cache(jinja2.Template)


def entities(port):
    configs = map(json.loads, retained_on(port, "homeassistant/device/#").values())
    return [entity for config in configs for entity in config["components"].values()]


def entity(port, name):
    def found():
        return next((one for one in entities(port) if one["default_entity_id"] == name), None)

    return wait_for(found, name)


def shown(listener, entity):
    """Return what the entity would show after each message: its state and its attributes."""
    texts = entity["value_template"], entity.get("json_attributes_template", "")
    payloads = listener.payloads(entity["state_topic"])
    return [tuple(template(text).render(value_json=one) for text in texts) for one in payloads]


def test_entities_expire_but_are_refreshed_while_the_agent_lives(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, config="keepalive = 1")
    with agent, Chatter(broker.port, count=2):
        entity(broker.port, "sensor.hubtrust_hub_all_temperature")
        readers = [one for one in entities(broker.port) if "sensor" in one["platform"]]
        assert {one.get("expire_after") for one in readers} == {6}
        steady = entity(broker.port, "sensor.hubtrust_hub_d0_trusted_temperature")
        wait_for(lambda: shown(listener, steady)[-3:] == [("21.0", '{"source": "sensor"}')] * 3)
        everything, left = entities(broker.port), retained_on(broker.port)

    # What a power cut would leave gives no entity a state, and no button or event a sign of life.
    for one in everything:
        assert one.get("state_topic") not in left
        if "expire_after" not in one:
            [live] = [source for source in one["availability"] if "value_template" in source]
            replayed = json.loads(left[live["topic"]])
            assert template(live["value_template"]).render(value_json=replayed) == "offline"
            assert one["availability_mode"] == "all"


def test_a_restless_plug_changes_an_entity_a_few_hundred_times_a_day(broker, listener, tmp_path):
    config = '[groups.desk]\ndevices = ["plug"]'
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, "--slot", 10, config=config)
    rng = random.Random(0)
    with SyncedClock(broker.port, tmp_path) as clock, clock.drive(agent):
        for _ in range(160):
            clock.sleep(10)
            clock.publish("devices/plug/data", json.dumps({"power": round(rng.gauss(80, 10), 1)}))
            clock.publish("monitor/plug/verdict", "ok")
        power = entity(broker.port, "sensor.hubtrust_hub_desk_power")
        wait_for(lambda: len(listener.on("hubtrust/hub/group/desk/value/power")) > 150, "reports")
        days = clock.age / DAY
        changes = len(list(groupby(shown(listener, power))))
    # Of 300 a day, a fifth may come in one burst.
    assert 20 < changes <= 60 + 240 * days


def test_fields_that_came_once_get_no_entity(broker, listener, tmp_path):
    burst = {f"level_{letter}{index}": 1.5 for letter in "abcdef" for index in range(10)}
    with RunningAgent(broker.url, tmp_path, *EXTERNAL), Chatter(broker.port, count=1):
        entity(broker.port, "sensor.hubtrust_hub_all_temperature")
        for device in ("passer", "d0"):
            listener.publish(f"devices/{device}/data", burst, qos=1)
        wait_slots(listener, 4)
        assert len({m.topic for m in listener.heard if "/value/level" in m.topic}) == 60
        assert [one for one in entities(broker.port) if "level" in one["unique_id"]] == []

        listener.publish("devices/passer/data", {"level_a0": 2.5}, qos=1)
        entity(broker.port, "sensor.hubtrust_hub_passer_trusted_level_a0")
        assert len([one for one in entities(broker.port) if "level" in one["unique_id"]]) == 2


def test_names_in_any_script_give_distinct_readable_ids(broker, tmp_path):
    names = ["Кухня", "Спальня", "厨房", "卧室", "Køkken", "a b", "a.b"]

    def verdicts():
        found = [one for one in entities(broker.port) if one["name"].endswith(" verdict")]
        return found if len(found) == len(names) else None

    with RunningAgent(broker.url, tmp_path, *EXTERNAL), Chatter(broker.port, names=names):
        ids = {one["default_entity_id"] for one in wait_for(verdicts, "the entities")}
    assert len(ids) == len(names)
    stems = ("kukhnya", "chufang", "woshi", "kokken", "a_b")
    assert ids >= {f"sensor.hubtrust_hub_all_{stem}_verdict" for stem in stems}
