"""What a user of Home Assistant sees of groups, and how entities come and go."""

import json
import re
import signal
import time

from tests.broker import Listener
from tests.home_assistant.house import PHONE
from tests.running import Chatter

KITCHEN = '[groups.kitchen]\ndevices = ["d*"]\n'
CELLAR = '[groups.cellar]\ndevices = ["d8", "d9"]\n'
PROBLEM = "binary_sensor.hubtrust_hub_kitchen_problem"
TRUST = "sensor.hubtrust_hub_kitchen_trust"
STATUS = "sensor.hubtrust_hub_kitchen_status"
RECOVERY = "sensor.hubtrust_hub_kitchen_time_to_recovery"
TEMPERATURE = "sensor.hubtrust_hub_kitchen_temperature"
RESET = "button.hubtrust_hub_kitchen_reset"
VERDICT = "sensor.hubtrust_hub_all_d0_verdict"
HOUSE_PROBLEM = "binary_sensor.hubtrust_hub_all_problem"
# How many entities each has, where the devices send only a temperature.
OF_HUB, OF_GROUP, OF_DEVICE = 2, 6, 7


def test_entities_flip_under_attack_and_the_button_resets(house, chatter):
    house.start_agent(KITCHEN)
    house.shows(PROBLEM, "off")
    house.shows(STATUS, "trusted")
    house.shows(RECOVERY, "0")
    temperature = house.shows(TEMPERATURE, "21.0")
    assert temperature["device_class"] == "temperature"
    assert temperature["unit_of_measurement"] == "°C"
    assert float(house.states()[TRUST]) > 0

    chatter.bad = 6
    problem = house.shows(PROBLEM, "on")
    assert house.states()[TEMPERATURE] == "unavailable"
    assert "of 10 devices compromised" in problem["reason"]
    assert "d0" in problem["devices"]
    assert set(problem["devices"]) <= set(chatter.names[:6])
    house.shows(STATUS, "distrusted")
    assert float(house.states()[TRUST]) < 0
    assert float(house.states()[RECOVERY]) > 10

    chatter.bad = 0
    time.sleep(1)
    assert house.states()[PROBLEM] == "on"
    house.press(RESET)
    house.shows(PROBLEM, "off")
    house.shows(TEMPERATURE, "21.0")
    house.shows(RECOVERY, "0")
    assert house.states()[HOUSE_PROBLEM] == "on"


def test_entities_outlive_the_agent_and_go_with_their_group(house, chatter):
    house.start_agent(KITCHEN + CELLAR)
    house.shows("sensor.hubtrust_hub_cellar_temperature", "21.0")
    house.until(
        lambda: len(house.entities()) == OF_HUB + 3 * OF_GROUP + 10 * OF_DEVICE, "all entities"
    )
    before = {name: entry["id"] for name, entry in house.entities().items()}
    changes = house.events("entity_registry_updated")

    # The first restart finds no saved devices, and the second does.
    for ending in (signal.SIGKILL, signal.SIGTERM):
        house.stop_agent(ending)
        house.until(lambda: set(house.states().values()) == {"unavailable"}, "no states")
        house.start_agent(KITCHEN + CELLAR)
        house.shows(TEMPERATURE, "21.0")
    assert {name: entry["id"] for name, entry in house.entities().items()} == before
    assert changes == []

    house.stop_agent()
    house.start_agent(KITCHEN)
    house.until(lambda: "hubtrust hub cellar" not in house.device_names(), "the removal")
    house.shows(TEMPERATURE, "21.0")
    assert set(house.entities()) == {name for name in before if "cellar" not in name}


def test_turning_discovery_off_removes_this_hub_alone(house, chatter):
    house.start_agent(KITCHEN)
    house.start_agent(hub="shed")
    house.shows(TEMPERATURE, "21.0")
    house.until(
        lambda: len(house.entities()) == 2 * OF_HUB + 3 * OF_GROUP + 20 * OF_DEVICE, "all entities"
    )
    # Home Assistant says this for each disabled entity, also of the topics that it clears itself.
    house.expected = ("No device components to cleanup for hubtrust_device_",)
    of_shed = {name for name in house.entities() if "shed" in name}
    house.stop_agent()
    house.start_agent("home_assistant = false\n" + KITCHEN)
    house.until(lambda: set(house.entities()) == of_shed, "the removal")
    assert all(name.startswith("hubtrust shed") for name in house.device_names())


def test_a_forgotten_device_leaves_quietly(house):
    house.start_agent(KITCHEN)
    with Chatter(house.broker.port, count=2):
        house.shows(TEMPERATURE, "21.0")
        house.until(
            lambda: len(house.entities()) == OF_HUB + 2 * OF_GROUP + 2 * OF_DEVICE, "all entities"
        )
        house.enable(VERDICT)
        house.shows(VERDICT, "ok")
    staying = {name for name in house.entities() if not re.search("_d[01]_|temperature", name)}
    staying.add("sensor.hubtrust_hub_all_d1_verdict")  # Home Assistant keeps what is disabled

    with Listener(house.broker.port, "hubtrust/hub/device/+") as devices:
        for device in ("d0", "d1"):
            topic = f"hubtrust/hub/device/{device}"
            house.until(lambda t=topic: devices.last(t).get("verdict") == "undecided", topic)
        for device in ("d1", "d0"):
            devices.publish("hubtrust/hub/command/reset", {"device": device})
    house.until(lambda: set(house.entities()) == staying, "the removal")


def test_a_verdict_entity_works_once_enabled(house, chatter):
    house.start_agent(KITCHEN)
    house.until(lambda: VERDICT in house.entities(), "the verdict entity")
    assert house.entities()[VERDICT]["disabled_by"]
    house.enable(VERDICT)
    house.shows(VERDICT, "ok")
    chatter.bad = 1
    verdict = house.shows(VERDICT, "compromised")
    assert verdict["reasons"] == ["the external monitor judged it compromised"]


def test_every_quantity_and_odd_name_is_accepted(house, listener):
    group, device = "Küche {{ 1 }} \"'~", "{{ 7 * 7 }} <b>{% x"
    levels = ["temperature", "humidity", "pressure", "illuminance", "co2", "voc", "pm1", "pm25"]
    levels += ["pm10", "moisture", "power", "voltage", "current", "frequency", "power_factor"]
    levels += ["energy", "rain", "wind_speed", "depth {{ x"]
    flags = ["contact", "occupancy", "motion", "presence", "door", "window", "water_leak", "tamper"]
    reading = dict.fromkeys(levels, 12.34567) | dict.fromkeys(flags, True)
    reading |= {"pressure": 1000, "co2": 600}
    house.start_agent(f'[groups.{json.dumps(group)}]\ndevices = ["*"]\n')
    stem = "hubtrust_hub_kuche_1"

    def reported():
        listener.publish(f"devices/{device}/data", reading)
        listener.publish(f"monitor/{device}/verdict", "ok")
        known = [s for name, s in house.states().items() if stem in name and s != "unavailable"]
        of_device = OF_DEVICE - 1 + len(reading)
        is_whole = len(house.entities()) == OF_HUB + 2 * len(known) + of_device
        return len(known) == 5 + len(reading) and is_whole

    house.until(reported, "every value")
    assert house.states()[f"sensor.{stem}_temperature"] == "12.3"
    assert house.states()[f"sensor.{stem}_depth_x"] == "12.35"
    assert house.states()[f"binary_sensor.{stem}_water_leak"] == "on"
    assert house.entities()["sensor.hubtrust_hub_all_power"]["disabled_by"]
    assert house.attributes(f"sensor.{stem}_pm2_5")["device_class"] == "pm25"
    assert f"{device} verdict" in {entry["original_name"] for entry in house.entities().values()}

    trusted = "hubtrust_hub_7_7_b_x_trusted"
    house.enable(f"binary_sensor.{trusted}_water_leak")
    house.enable(f"sensor.{trusted}_depth_x")
    house.until(reported, "every value again")
    house.shows(f"binary_sensor.{trusted}_water_leak", "on")
    house.shows(f"sensor.{trusted}_depth_x", "12.34567")

    configs = [heard.json for heard in listener.heard if heard.topic.endswith("/config")]
    offered = {c["default_entity_id"] for config in configs for c in config["components"].values()}
    assert offered == set(house.entities())

    with Listener(house.broker.port, "hubtrust/hub/reset") as notices:
        house.press(f"button.{stem}_reset")
        house.until(lambda: notices.heard, "the reset")
    notice = notices.heard[0].json
    assert (notice["group"], notice["by"], notice["done"]) == (group, "Home Assistant", True)


def test_the_blueprint_tells_each_piece_of_news_once(house, chatter):
    calls = house.phone().pushes
    house.start_agent(KITCHEN)
    house.shows(PROBLEM, "off")
    house.use_blueprint(problem_sensors=[PROBLEM, HOUSE_PROBLEM], notify_action=PHONE)

    def told(count):
        house.until(lambda: len(calls) >= count, "notifications")
        house.settle()
        news = {call["title"]: call["message"] for call in calls}
        assert len(calls) == count
        calls.clear()
        return news

    chatter.bad = 6
    news = told(2)
    reason = house.attributes(PROBLEM)["reason"]
    assert news["hubtrust hub kitchen: do not trust the data"] == f"Reason: {reason}"

    chatter.bad = 0
    house.stop_agent()
    house.shows(PROBLEM, "unavailable")
    house.start_agent(KITCHEN)
    house.shows(PROBLEM, "on")
    house.shows(HOUSE_PROBLEM, "on")
    assert told(0) == {}

    house.press(RESET)
    assert list(told(1)) == ["hubtrust hub kitchen: the data is usable"]

    house.stop_agent()
    house.shows(PROBLEM, "unavailable")
    house.shows(HOUSE_PROBLEM, "unavailable")
    house.pass_minutes(5)
    assert list(told(1)) == ["hubtrust hub all, hubtrust hub kitchen: the agent is away"]


def test_the_default_notification_shows_a_device_name_as_text(house):
    house.use_blueprint(problem_sensors=[HOUSE_PROBLEM])
    house.start_agent()
    with Chatter(house.broker.port, names=["![a](b) <i> {{ 7 * 7 }}"]) as chatter:
        chatter.bad = 1
        [notification] = house.until(house.notifications, "the notification")
    assert "!(a)(b) ‹i> {{ 7 * 7 }}" in notification["message"]


def test_a_fleet_shows_its_site_without_a_reset(house, chatter):
    house.start_agent()
    house.start_fleet()
    house.shows("binary_sensor.hubtrust_site_all_problem", "off")
    house.enable("sensor.hubtrust_site_all_hub_verdict")
    house.shows("sensor.hubtrust_site_all_hub_verdict", "ok")
    chatter.bad = 6
    problem = house.shows("binary_sensor.hubtrust_site_all_problem", "on")
    assert problem["devices"] == ["hub"]
    house.shows("sensor.hubtrust_site_all_hub_verdict", "compromised")
    assert "button.hubtrust_site_all_reset" not in house.entities()
