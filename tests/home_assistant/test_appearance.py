"""hubtrust's entities stand beside their originals and look like them, and their ids last."""

import time
from itertools import count

from tests.home_assistant.test_one_sensor import TRUSTED, announce


def keep_reporting(house, report, condition, what):
    values = count()

    def holds():
        report(12 + next(values) % 2 / 100)
        return condition()

    house.until(holds, what)


def precision(house, entity_id):
    return house.registry("entity")[entity_id]["options"]["sensor"]["suggested_display_precision"]


def test_a_sensor_off_mqtt_gets_a_twin_that_follows_its_name_area_and_precision(house):
    def report(value):
        return house.measure("Cellar sensor", value, area="Cellar", suggested_display_precision=2)

    def ours():
        device = house.device_of(trusted)
        return device["name"], device["area_id"], precision(house, trusted)

    def change(device, **fields):
        house.ask("config/device_registry/update", device_id=device["id"], **fields)

    original, trusted = report(12), TRUSTED("cellar_sensor")
    house.start_agent(flags=(), token=house.token)
    keep_reporting(house, report, lambda: house.state(trusted) in ("12.0", "12.01"), "the entity")
    assert ours() == ("Cellar sensor", "cellar", 2)
    ids = {name for name in house.entities() if "cellar" in name}
    assert house.attributes("binary_sensor.hubtrust_hub_cellar_sensor_problem")[
        "friendly_name"
    ].endswith("Cellar sensor Health")

    for name in ("Pantry", "Office", "Loft"):
        house.ask("config/area_registry/create", name=name)
    change(house.device_of(original), name_by_user="Larder", area_id="pantry")
    options = {"options_domain": "sensor", "options": {"display_precision": 0}}
    house.ask("config/entity_registry/update", entity_id=original, **options)
    house.until(lambda: ours()[:2] == ("Larder", "pantry"), "the twin to follow")
    # Home Assistant takes up a new precision only when it loads the entity.
    house.until(lambda: house.reload_mqtt() or time.sleep(2) or ours()[2] == 0, "the precision")

    house.stop_agent()
    change(house.device_of(original), area_id="loft")
    changes = house.events("device_registry_updated")
    house.start_agent(flags=(), token=house.token)
    house.until(lambda: ours() == ("Larder", "loft", 0), "the twin to follow after a stop")
    assert [list(one["data"]["changes"]) for one in changes] == [["area_id"]]

    change(house.device_of(trusted), area_id="office")
    change(house.device_of(original), area_id="cellar")
    followed = house.agents["hub"].state_dir / "home-assistant-areas.json"
    house.until(lambda: "Cellar" in followed.read_text(), "the move to be seen")
    assert ours() == ("Larder", "office", 0)
    assert {name for name in house.entities() if "cellar" in name or "larder" in name} == ids


def test_a_serial_number_gives_way_to_the_users_name_and_a_rename_keeps_the_ids(house, listener):
    serial, trusted = "0x00158d0001a2b3c4", TRUSTED("bedroom")

    def reporter(name):
        return lambda value: listener.publish(f"zigbee2mqtt/{name}", {"temperature": value})

    announce(listener, serial)
    original = f"sensor.{serial}_temperature"
    house.until(lambda: original in house.entities(), "the original")
    device = house.device_of(original)["id"]
    house.ask("config/device_registry/update", device_id=device, name_by_user="Bedroom")
    agent = house.start_agent(flags=(), token=house.token)
    house.until(lambda: agent.logged("home_assistant_connected"), "the connection")
    keep_reporting(
        house, reporter(serial), lambda: house.state(trusted) in ("12.0", "12.01"), "the entity"
    )
    assert house.device_of(trusted)["id"] == device
    before = {name: entry["id"] for name, entry in house.entities().items()}

    answer = {"status": "ok", "data": {"from": serial, "to": "guest room"}}
    listener.publish("zigbee2mqtt/bridge/response/device/rename", answer)
    house.until(lambda: reporter("guest room")(12.25) or house.state(trusted) == "12.25", "a value")
    assert {name: entry["id"] for name, entry in house.entities().items()} == before
