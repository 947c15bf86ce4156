"""What a user of Home Assistant sees when one sensor goes wrong, or the agent goes away."""

import asyncio
import signal
from collections import Counter

import pytest
from homeassistant.components import mqtt
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.helpers.template import Template
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import load_yaml
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.broker import Listener
from tests.home_assistant.house import SHIPPED
from tests.home_assistant.rooms import Rooms
from tests.running import STATUS, Chatter
from tests.stepped import DAY, HOUR, RESTING

INCIDENTS, EVENT = "sensor.hubtrust_hub_incidents", "event.hubtrust_hub_incident"
TRUSTED = "sensor.hubtrust_hub_{}_trusted_temperature".format
PROBLEM = "binary_sensor.hubtrust_hub_{}_problem".format
ACCEPT = "button.hubtrust_hub_{}_accept".format
# What Home Assistant logs when its broker goes.
BROKER_GONE = ("Error returned from MQTT server", "Disconnected from MQTT", "Error re-connecting")
BROKER_GONE += ("No ACK from MQTT server",)


def card(house):
    return Template(load_yaml(SHIPPED / "card.yaml")["content"], house.hass).async_render()


def announce(listener, name):
    """Say of a sensor what Zigbee2MQTT does."""
    config = {
        "device": {"identifiers": [f"zigbee2mqtt_{name}"], "name": name, "manufacturer": "Aqara"},
        "origin": {"name": "Zigbee2MQTT"},
        "unique_id": f"{name}_temperature_zigbee2mqtt",
        "device_class": "temperature",
        "unit_of_measurement": "°C",
        "state_topic": f"zigbee2mqtt/{name}",
        "value_template": "{{ value_json.temperature }}",
    }
    listener.publish(f"homeassistant/sensor/{name}/temperature/config", config, retain=True)


async def test_one_of_eight_sensors_sticks(house, listener):
    """All settings are the defaults, and only the clock is not real."""
    calls = house.phone()
    await house.use_blueprint("incidents.yaml", notify_action="notify.phone")
    announce(listener, "kitchen")
    rooms = Rooms(house.broker.port, house.folder)
    await house.start_agent(flags=("--slot", "10"), stepper=rooms)
    changes = async_capture_events(house.hass, "state_changed")

    rests = asyncio.Queue()
    await mqtt.async_subscribe(house.hass, RESTING, rests.put)
    with Listener(house.broker.port, "nothing") as caller:
        await house.until(lambda: caller.publish(RESTING, "") or not rests.empty(), "the topic")

    async def live(seconds):
        """Home Assistant hears of the rest after all else, so then it has caught up."""
        rooms.resume(seconds)
        async with asyncio.timeout(300):
            while (await rests.get()).payload != str(rooms.end):
                pass

    rooms.end = 0.0
    with rooms:
        await live(DAY)
        # The recorder writes a row for each of these events.
        rows = Counter(
            room
            for change in changes
            for room in rooms.NAMES
            if f"hubtrust_hub_{room}_" in change.data["entity_id"]
        )
        print("rows on the first day:", dict(rows))
        assert min(rows.values()) > 200
        assert max(rows.values()) <= 500
        await live(2 * DAY)
        assert house.hass.states.get(TRUSTED("kitchen")).attributes["source"] == "sensor"
        assert (calls, card(house)) == ([], "No sensor needs your attention.")

        rooms.stuck, since = {"kitchen"}, rooms.age
        while house.states()[PROBLEM("kitchen")] != "on":
            assert rooms.age < since + 12 * HOUR
            await live(HOUR / 6)
        print(f"named after {(rooms.age - since) / HOUR:.1f} h")
        errors, truths = [], []
        for _ in range(12):
            await live(HOUR)
            trusted = house.hass.states.get(TRUSTED("kitchen"))
            assert trusted.attributes["source"] == "estimate"
            truths.append(rooms.truth("kitchen"))
            errors.append(abs(float(trusted.state) - truths[-1]))
        print(f"the room moved by {max(truths) - min(truths):.1f}; worst error {max(errors):.2f}")
        assert max(errors) < 0.75
        assert max(truths) - min(truths) > 2

        [call] = calls
        assert call.data["title"] == "kitchen: faulty"
        assert "stuck" in call.data["message"]
        assert call.data["message"] in card(house)
        assert house.states()[INCIDENTS] == "1"
        assert [r for r in rooms.NAMES if house.states()[PROBLEM(r)] == "on"] == ["kitchen"]

        await house.press(ACCEPT("kitchen"))
        await house.shows(PROBLEM("kitchen"), "off")
        await house.shows(INCIDENTS, "0")
        await house.until(lambda: len(calls) == 2, "the closing notification")
        assert calls[1].data["title"] == "kitchen: the incident is over"
        assert house.hass.states.get(EVENT).attributes["outcome"] == "accepted"


async def test_the_blueprint_tells_once_across_restarts_and_its_action_accepts(house):
    calls, name = house.phone(), "007"
    await house.use_blueprint("incidents.yaml", notify_action="notify.phone")
    await house.start_agent()
    with Chatter(house.broker.port, names=[name, "![a](b) <i>", *"abcdefgh"]) as chatter:
        await house.shows(PROBLEM(name), "off")
        chatter.bad = 2
        await house.shows(INCIDENTS, "2")
        await house.until(lambda: len(calls) == 2, "two notifications")
        assert {c.data["title"] for c in calls} == {"007: faulty", "!(a)(b) ‹i>: faulty"}
        assert not {"<", "["} & set(
            card(house) + calls[0].data["message"] + calls[1].data["message"]
        )
        [accept] = next(c for c in calls if name in c.data["title"]).data["data"]["actions"]

        await house.stop_agent(signal.SIGKILL)
        await house.shows(INCIDENTS, "unavailable")
        await house.start_agent()
        await house.shows(INCIDENTS, "2")
        await house.shows(PROBLEM(name), "on")
        await house.until(lambda: house.states()[EVENT] != "unavailable", "the event")
        assert len(calls) == 2

        chatter.names[0], chatter.names[1] = chatter.names[1], name
        chatter.bad = 1
        await asyncio.sleep(1)
        for action in ("OPEN_DOOR", "HUBTRUST_ACCEPT:faulty-gone-1", accept["action"]):
            house.hass.bus.async_fire("mobile_app_notification_action", {"action": action})
        await house.shows(PROBLEM(name), "off")
        await house.until(lambda: len(calls) == 3, "the closing notification")
        assert calls[2].data["title"] == "007: the incident is over"
        assert house.states()[INCIDENTS] == "1"

        await house.stop_agent()
        await house.shows(INCIDENTS, "unavailable")
        await house.start_agent()
        await house.until(lambda: house.states()[EVENT] != "unavailable", "the event")
        await house.hass.async_block_till_done()
        assert len(calls) == 3


async def test_an_incident_that_opened_while_home_assistant_was_away_is_told(house, chatter):
    calls = house.phone()
    await house.use_blueprint("incidents.yaml", notify_action="notify.phone")
    await house.start_agent()
    await house.shows(INCIDENTS, "0")
    await house.hass.config_entries.async_unload(house.entry.entry_id)
    with Listener(house.broker.port, "hubtrust/hub/incident") as incidents:
        chatter.bad = 1
        await house.until(lambda: incidents.heard, "the incident")
    await house.hass.config_entries.async_setup(house.entry.entry_id)
    await house.shows(INCIDENTS, "1")
    await house.hass.async_block_till_done()
    assert [call.data["title"] for call in calls] == ["d0: faulty"]


async def test_an_incident_that_is_listed_before_the_automations_start_is_told(house, chatter):
    calls, chatter.bad = house.phone(), 1
    await house.start_agent()
    await house.shows(INCIDENTS, "1")
    house.hass.set_state(CoreState.not_running)
    await house.use_blueprint("incidents.yaml", notify_action="notify.phone")
    await house.hass.async_start()
    await house.until(lambda: calls, "the notification")
    assert [call.data["title"] for call in calls] == ["d0: faulty"]


async def test_steady_values_last_while_the_agent_lives_and_expire_without_it(house, chatter):
    await house.start_agent("keepalive = 1")
    await house.shows(TRUSTED("d0"), "21.0")
    await house.until(lambda: "unavailable" not in house.states().values(), "every entity")
    changes = async_capture_events(house.hass, "state_changed")
    await asyncio.sleep(14)  # over twice the expiry
    assert [c for c in changes if c.data["new_state"].state == "unavailable"] == []

    # A frozen broker is like a dead bridge on the way: it sends neither states nor the last will.
    house.broker.process.send_signal(signal.SIGSTOP)
    try:
        await house.until(
            lambda: (
                {s for name, s in house.states().items() if "sensor." in name} == {"unavailable"}
            ),
            "every sensor to expire",
        )
        assert mqtt.is_connected(house.hass)
    finally:
        house.broker.process.send_signal(signal.SIGCONT)
    await house.shows(TRUSTED("d0"), "21.0")


@pytest.mark.parametrize("blueprint", ["incidents.yaml", "notify.yaml"])
async def test_a_power_cut_that_leaves_online_retained(listener, house, chatter, blueprint):
    calls, house.expected = house.phone(), BROKER_GONE
    await house.start_agent('mqtt_version = "3.1.1"\nkeepalive = 1')
    await house.shows(TRUSTED("d0"), "21.0")
    await house.until(lambda: "unavailable" not in house.states().values(), "every entity")
    await house.until(lambda: listener.on("homeassistant/status"), "Home Assistant's birth")
    saved = house.broker.folder / "mosquitto.db"
    house.broker.process.send_signal(signal.SIGUSR1)
    await house.until(saved.exists, "the broker to save")
    house.broker.process.send_signal(signal.SIGSTOP)
    await house.stop_agent(signal.SIGKILL)
    await house.restart_broker(signal.SIGKILL)

    statuses = []
    await mqtt.async_subscribe(house.hass, STATUS, statuses.append)
    await house.until(lambda: statuses, "the status")
    assert statuses[-1].payload == "online"
    await house.until(lambda: set(house.states().values()) == {"unavailable"}, "no states")

    # The same where the cut took Home Assistant too, whose automations start after the entities.
    changes = async_capture_events(house.hass, "state_changed")
    await house.hass.config_entries.async_reload(house.entry.entry_id)
    await house.until(
        lambda: not any("restored" in house.hass.states.get(e).attributes for e in house.states()),
        "the entities",
    )
    inputs = {"problem_sensors": [PROBLEM("all")]} if blueprint == "notify.yaml" else {}
    await house.use_blueprint(blueprint, notify_action="notify.phone", **inputs)
    house.pass_minutes(5)
    await house.until(lambda: calls, "the notification")
    assert "is away" in calls[0].data["title"]
    assert "hubtrust is away" in card(house)
    ours = [c.data["new_state"] for c in changes if c.data["entity_id"] in house.states()]
    assert {state.state for state in ours if state} == {"unavailable"}


async def test_entities_join_the_device_that_is_there_and_leave_it_as_it_was(house, listener):
    announce(listener, "loft")
    await house.until(lambda: "sensor.loft_temperature" in house.entities(), "the sensor")
    devices, own = (
        device_registry.async_get(house.hass),
        house.entities()["sensor.loft_temperature"],
    )
    await house.start_agent(flags=())

    def reported():
        listener.publish("zigbee2mqtt/loft", {"temperature": 18.25, "linkquality": 90})
        return house.states().get(TRUSTED("loft")) == "18.25"

    def described():
        device = devices.async_get(own.device_id)
        return device.name, device.manufacturer, device.model, device.identifiers

    before = described()
    await house.until(reported, "the trusted sensor")
    ours = {TRUSTED("loft"), PROBLEM("loft"), ACCEPT("loft")}
    await house.until(lambda: ours <= house.entities().keys(), "its entities")
    assert {house.entities()[name].device_id for name in ours} == {own.device_id}
    assert house.hass.states.get(TRUSTED("loft")).name == "loft Trusted temperature"
    assert described() == before

    listener.publish("hubtrust/hub/command/reset", {"device": "loft", "action": "ignore"})
    await house.until(lambda: not ours & house.entities().keys(), "the removal")
    await house.hass.async_block_till_done()
    assert described() == before
    assert house.states()[own.entity_id] == "18.25"


async def test_our_entities_do_not_come_back_through_statestream(house, chatter):
    stream = {"base_topic": "homeassistant", "publish_attributes": True}
    assert await async_setup_component(house.hass, "mqtt_statestream", {"mqtt_statestream": stream})
    with Listener(house.broker.port, "#") as heard:
        await house.start_agent()
        echo = f"homeassistant/{TRUSTED('d0').replace('.', '/')}/state"
        await house.until(lambda: b"21.0" in [m.payload for m in heard.on(echo)], "the echo")
        house.hass.states.async_set("sensor.shed_temperature", "7", {"unit_of_measurement": "°C"})
        await house.until(lambda: heard.on("hubtrust/hub/device/shed_temperature"), "another's")
        verdicts = {m.topic.split("/")[3] for m in heard.heard if "hubtrust/hub/device/" in m.topic}
    assert verdicts == {*chatter.names, "shed_temperature"}


async def test_ids_are_readable_in_any_script_and_those_in_use_stay(house):
    entity_registry.async_get(house.hass).async_get_or_create(
        "binary_sensor",
        "mqtt",
        "hubtrust_hub:group_all:problem",
        suggested_object_id="hubtrust_old",
        config_entry=house.entry,
    )
    await house.start_agent()
    with Chatter(house.broker.port, names=["Кухня", "Спальня", "厨房", "Køkken"]):
        for stem in ("kukhnya", "spal_nya", "chufang", "kokken"):
            await house.shows(TRUSTED(stem), "21.0")
        await house.shows("binary_sensor.hubtrust_old", "off")
    assert PROBLEM("all") not in house.entities()
