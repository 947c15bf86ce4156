"""What a user of Home Assistant sees when one sensor goes wrong, or the agent goes away."""

import signal
import time
from collections import Counter

import pytest
import yaml

from tests.broker import Listener, wait_for
from tests.home_assistant.house import PHONE, SHIPPED
from tests.home_assistant.rooms import Rooms, hear_rests
from tests.running import STATUS, Chatter
from tests.stepped import DAY, HOUR

INCIDENTS, EVENT = "sensor.hubtrust_hub_incidents", "event.hubtrust_hub_incident"
TRUSTED = "sensor.hubtrust_hub_{}_trusted_temperature".format
PROBLEM = "binary_sensor.hubtrust_hub_{}_problem".format
ACCEPT = "button.hubtrust_hub_{}_accept".format
# What Home Assistant logs when its broker goes.
BROKER_GONE = ("Error returned from MQTT server", "Disconnected from MQTT", "Error re-connecting")
BROKER_GONE += ("No ACK from MQTT server",)


def card(house):
    return house.render(yaml.safe_load((SHIPPED / "card.yaml").read_text())["content"])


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


def test_one_of_eight_sensors_sticks(house, listener):
    """All settings are the defaults, and only the clock is not real."""
    calls = house.phone().pushes
    house.use_blueprint("incidents.yaml", notify_action=PHONE)
    announce(listener, "kitchen")
    rooms = Rooms(house.broker.port, house.folder)
    house.start_agent(flags=("--slot", "10"), stepper=rooms)
    changes = house.events("state_changed")
    live = hear_rests(house, rooms)
    with rooms:
        live(DAY)
        # The recorder writes a row for each of these events.
        rows = Counter(
            room
            for change in changes
            for room in rooms.NAMES
            if f"hubtrust_hub_{room}_" in change["data"]["entity_id"]
        )
        print("rows on the first day:", dict(rows))
        assert min(rows.values()) > 200
        assert max(rows.values()) <= 500
        live(2 * DAY)
        assert house.attributes(TRUSTED("kitchen"))["source"] == "sensor"
        assert (calls, card(house)) == ([], "No sensor needs your attention.")

        rooms.stuck, since = {"kitchen"}, rooms.age
        while house.states()[PROBLEM("kitchen")] != "on":
            assert rooms.age < since + 12 * HOUR
            live(HOUR / 6)
        print(f"named after {(rooms.age - since) / HOUR:.1f} h")
        errors, truths = [], []
        for _ in range(12):
            live(HOUR)
            trusted = house.all_states()[TRUSTED("kitchen")]
            assert trusted["attributes"]["source"] == "estimate"
            truths.append(rooms.truth("kitchen"))
            errors.append(abs(float(trusted["state"]) - truths[-1]))
        print(f"the room moved by {max(truths) - min(truths):.1f}; worst error {max(errors):.2f}")
        assert max(errors) < 0.75
        assert max(truths) - min(truths) > 2

        [call] = calls
        assert call["title"] == "kitchen: faulty"
        assert "stuck" in call["message"]
        assert call["message"] in card(house)
        assert house.states()[INCIDENTS] == "1"
        assert [r for r in rooms.NAMES if house.states()[PROBLEM(r)] == "on"] == ["kitchen"]

        house.press(ACCEPT("kitchen"))
        house.shows(PROBLEM("kitchen"), "off")
        house.shows(INCIDENTS, "0")
        house.until(lambda: len(calls) == 2, "the closing notification")
        assert calls[1]["title"] == "kitchen: the incident is over"
        assert house.attributes(EVENT)["outcome"] == "accepted"


def test_the_blueprint_tells_once_across_restarts_and_its_action_accepts(house):
    phone, name = house.phone(), "007"
    calls = phone.pushes
    house.use_blueprint("incidents.yaml", notify_action=PHONE)
    house.start_agent()
    with Chatter(house.broker.port, names=[name, "![a](b) <i>", *"abcdefgh"]) as chatter:
        house.shows(PROBLEM(name), "off")
        chatter.bad = 2
        house.shows(INCIDENTS, "2")
        house.until(lambda: len(calls) == 2, "two notifications")
        assert {c["title"] for c in calls} == {"007: faulty", "!(a)(b) ‹i>: faulty"}
        assert not {"<", "["} & set(card(house) + calls[0]["message"] + calls[1]["message"])
        accept, *_ = next(c for c in calls if name in c["title"])["data"]["actions"]

        house.stop_agent(signal.SIGKILL)
        house.shows(INCIDENTS, "unavailable")
        house.start_agent()
        house.shows(INCIDENTS, "2")
        house.shows(PROBLEM(name), "on")
        house.until(lambda: house.states()[EVENT] != "unavailable", "the event")
        assert len(calls) == 2

        chatter.names[0], chatter.names[1] = chatter.names[1], name
        chatter.bad = 1
        time.sleep(1)
        for action in ("OPEN_DOOR", "HUBTRUST_ACCEPT:faulty-gone-1", accept["action"]):
            phone.tap(action)
        house.shows(PROBLEM(name), "off")
        house.until(lambda: len(calls) == 3, "the closing notification")
        assert calls[2]["title"] == "007: the incident is over"
        assert house.states()[INCIDENTS] == "1"

        house.stop_agent()
        house.shows(INCIDENTS, "unavailable")
        house.start_agent()
        house.until(lambda: house.states()[EVENT] != "unavailable", "the event")
        house.settle()
        assert len(calls) == 3


def test_an_incident_that_opened_while_home_assistant_was_away_is_told(house, chatter):
    calls = house.phone().pushes
    house.use_blueprint("incidents.yaml", notify_action=PHONE)
    house.start_agent()
    house.shows(INCIDENTS, "0")
    house.ask("config_entries/disable", entry_id=house.mqtt_entry(), disabled_by="user")
    with Listener(house.broker.port, "hubtrust/hub/incident") as incidents:
        chatter.bad = 1
        house.until(lambda: incidents.heard, "the incident")
    house.ask("config_entries/disable", entry_id=house.mqtt_entry(), disabled_by=None)
    house.shows(INCIDENTS, "1")
    house.until(lambda: calls, "the notification")
    house.settle()
    assert [call["title"] for call in calls] == ["d0: faulty"]


def test_an_incident_that_opened_during_a_restart_is_told(house, chatter):
    calls = house.phone().pushes
    house.use_blueprint("incidents.yaml", notify_action=PHONE)
    house.start_agent()
    house.shows(INCIDENTS, "0")
    house.stop()
    with Listener(house.broker.port, "hubtrust/hub/incident") as incidents:
        chatter.bad = 1
        wait_for(lambda: incidents.heard, "the incident")
    house.start()
    house.until(lambda: calls, "the notification")
    house.settle()
    assert [call["title"] for call in calls] == ["d0: faulty"]


def test_steady_values_last_while_the_agent_lives_and_expire_without_it(house, chatter):
    house.start_agent("keepalive = 1")
    house.shows(TRUSTED("d0"), "21.0")
    house.until(lambda: "unavailable" not in house.states().values(), "every entity")
    changes = house.events("state_changed")
    time.sleep(14)  # over twice the expiry
    assert [c for c in changes if c["data"]["new_state"]["state"] == "unavailable"] == []

    # A frozen broker is like a dead bridge on the way: it sends neither states nor the last will.
    house.broker.process.send_signal(signal.SIGSTOP)
    try:
        house.until(
            lambda: (
                {s for name, s in house.states().items() if "sensor." in name} == {"unavailable"}
            ),
            "every sensor to expire",
        )
        assert house.complaints() == []
    finally:
        house.broker.process.send_signal(signal.SIGCONT)
    house.shows(TRUSTED("d0"), "21.0")


@pytest.mark.parametrize("blueprint", ["incidents.yaml", "notify.yaml"])
def test_a_power_cut_that_leaves_online_retained(listener, house, chatter, blueprint):
    calls, house.expected = house.phone().pushes, BROKER_GONE
    house.start_agent('mqtt_version = "3.1.1"\nkeepalive = 1')
    house.shows(TRUSTED("d0"), "21.0")
    house.until(lambda: "unavailable" not in house.states().values(), "every entity")
    house.until(lambda: listener.on("homeassistant/status"), "Home Assistant's birth")
    saved = house.broker.folder / "mosquitto.db"
    house.broker.process.send_signal(signal.SIGUSR1)
    house.until(saved.exists, "the broker to save")
    house.broker.process.send_signal(signal.SIGSTOP)
    house.stop_agent(signal.SIGKILL)
    house.broker.stop(signal.SIGKILL)
    house.broker.start()

    statuses = house.hear(STATUS)
    house.until(lambda: statuses, "the status")
    assert statuses[-1]["payload"] == "online"
    house.until(lambda: set(house.states().values()) == {"unavailable"}, "no states")

    # The same where the cut took Home Assistant too, whose automations start after the entities.
    changes = house.events("state_changed")
    house.reload_mqtt()
    house.until(
        lambda: not any("restored" in house.attributes(e) for e in house.states()),
        "the entities",
    )
    inputs = {"problem_sensors": [PROBLEM("all")]} if blueprint == "notify.yaml" else {}
    house.use_blueprint(blueprint, notify_action=PHONE, **inputs)
    house.pass_minutes(5)
    house.until(lambda: calls, "the notification")
    assert "is away" in calls[0]["title"]
    assert "hubtrust is away" in card(house)
    ours = [c["data"]["new_state"] for c in changes if "hubtrust" in c["data"]["entity_id"]]
    assert {state["state"] for state in ours if state} == {"unavailable"}


def test_entities_join_the_device_that_is_there_and_leave_it_as_it_was(house, listener):
    announce(listener, "loft")
    house.until(lambda: "sensor.loft_temperature" in house.entities(), "the sensor")
    own = house.entities()["sensor.loft_temperature"]
    house.start_agent(flags=())

    def reported():
        listener.publish("zigbee2mqtt/loft", {"temperature": 18.25, "linkquality": 90})
        return house.states().get(TRUSTED("loft")) == "18.25"

    def described():
        device = house.device_of(own["entity_id"])
        return [device[key] for key in ("name", "manufacturer", "model", "identifiers")]

    before = described()
    house.until(reported, "the trusted sensor")
    ours = {TRUSTED("loft"), PROBLEM("loft"), ACCEPT("loft")}
    house.until(lambda: ours <= house.entities().keys(), "its entities")
    assert {house.entities()[name]["device_id"] for name in ours} == {own["device_id"]}
    assert house.attributes(TRUSTED("loft"))["friendly_name"] == "loft Trusted temperature"
    assert described() == before

    listener.publish("hubtrust/hub/command/reset", {"device": "loft", "action": "ignore"})
    house.until(lambda: not ours & house.entities().keys(), "the removal")
    house.settle()
    assert described() == before
    assert house.states()[own["entity_id"]] == "18.25"


def test_our_entities_do_not_come_back_through_statestream(house, chatter):
    house.restart("mqtt_statestream: {base_topic: homeassistant, publish_attributes: true}")
    with Listener(house.broker.port, "#") as heard:
        house.start_agent()
        echo = f"homeassistant/{TRUSTED('d0').replace('.', '/')}/state"
        house.until(lambda: b"21.0" in [m.payload for m in heard.on(echo)], "the echo")
        house.set_state("sensor.shed_temperature", "7", unit_of_measurement="°C")
        house.until(lambda: heard.on("hubtrust/hub/device/shed_temperature"), "another's")
        verdicts = {m.topic.split("/")[3] for m in heard.heard if "hubtrust/hub/device/" in m.topic}
    assert verdicts == {*chatter.names, "shed_temperature"}


def test_ids_are_readable_in_any_script_and_those_in_use_stay(house):
    house.start_agent()
    house.until(lambda: PROBLEM("all") in house.entities(), "the entity")
    old = "binary_sensor.hubtrust_old"
    house.ask("config/entity_registry/update", entity_id=PROBLEM("all"), new_entity_id=old)
    house.stop_agent()
    house.start_agent()
    with Chatter(house.broker.port, names=["Кухня", "Спальня", "厨房", "Køkken"]):
        for stem in ("kukhnya", "spal_nya", "chufang", "kokken"):
            house.shows(TRUSTED(stem), "21.0")
        house.shows(old, "off")
    assert PROBLEM("all") not in house.entities()
