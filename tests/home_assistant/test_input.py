"""The agent reads a real Home Assistant."""

import json
import signal
import time
from itertools import count

import pytest

from agent.vocabulary import DAY
from tests.broker import Listener, wait_for
from tests.home_assistant.furnished import (
    CONFIG,
    WATCHED,
    ZIGBEE,
    announce,
    describe,
    entity_of,
    furnish,
    set_valve,
)
from tests.home_assistant.rig.home import HomeAssistant
from tests.running import RunningAgent
from tests.service.homeassistant.api.past import changes, temperature

ROOMS = ("Bedroom", "Kitchen", "Study", "Hall", "Nursery", "Lounge")
ON_MQTT = ("Nursery", "Lounge")
INCIDENT = "hubtrust/hub/incident"


@pytest.fixture
def told(broker):
    with Listener(broker.port) as listener:
        yield listener


def agent_for(home, broker, folder, *flags, token=None):
    env = {"HUBTRUST_HOME_ASSISTANT_URL": home.url}
    env["HUBTRUST_HOME_ASSISTANT_TOKEN"] = token or home.token
    return RunningAgent(broker.url, folder, *flags, env=env, web=True)


def devices_of(agent):
    return {one["device"]: one for one in json.loads(agent.get("/api/v1/devices")[1])["devices"]}


def field_of(told, device, name="temperature"):
    return told.last(f"hubtrust/hub/device/{device}/values").get("fields", {}).get(name, {})


def rooms_of(told):
    return {room["name"]: room for room in told.last("hubtrust/hub/rooms").get("rooms", ())}


def own_entities(home):
    entries = home.registry("entity")
    return {name for name, one in entries.items() if one["unique_id"].startswith("hubtrust_")}


class House:
    """Six thermometers with ten days behind them. Two are on MQTT, and do not retain."""

    def __init__(self, home, told):
        self.home, self.told, self.offsets = home, told, {}
        self.ids = {room: f"{room.lower()}_thermometer" for room in ROOMS}
        self.ids |= {room: f"0x00158d000{ROOMS.index(room)}" for room in ON_MQTT}
        entities = {}
        for room in ON_MQTT:
            announce(told, self.ids[room], f"zigbee2mqtt/{self.ids[room]}")
            entry = entity_of(home, f"{self.ids[room]}_temperature")
            describe(home, entry["device_id"], f"{room} thermometer", room)
            entities[room] = entry["entity_id"]
        home.until(lambda: all(home.state(entities[room]) == "unknown" for room in ON_MQTT), "MQTT")
        now = time.time()
        for number, room in enumerate(ROOMS):
            entity = entities.get(room) or self.report(room)

            def value_at(at, number=number):
                had_fault = number == 0 and now - 5 * DAY < at < now - 4 * DAY
                return round(temperature(number, at) + 6 * had_fault, 1)

            home.record(entity, changes(value_at, now - 10 * DAY + number, now - 60))

        def is_heard():
            self.report_all()
            return all(home.state(entities[room]) != "unknown" for room in ON_MQTT)

        home.until(is_heard, "the readings on MQTT")

    def report(self, room):
        value = round(temperature(ROOMS.index(room), time.time()) + self.offsets.get(room, 0), 1)
        if room in ON_MQTT:
            return self.told.publish(f"zigbee2mqtt/{self.ids[room]}", {"temperature": value})
        return self.home.measure(f"{room} thermometer", value, area=room)

    def report_all(self):
        for room in ROOMS:
            self.report(room)


def test_each_thermometer_is_in_its_room_in_a_minute_and_an_offset_after_five_is_withheld(
    home, broker, told, tmp_path
):
    house = House(home, told)
    time.sleep(6)  # the recorder commits every five seconds

    def is_complete():
        rooms = {name: room["sensors"] for name, room in rooms_of(told).items()}
        # The topic tells of a model only with the next change of value, and the page at once.
        shown = (one["values"].get("temperature", {}) for one in devices_of(agent).values())
        is_sent = all(field_of(told, one).get("value") for one in house.ids.values())
        is_placed = rooms == {room: [one] for room, one in house.ids.items()}
        return is_sent and is_placed and all(one.get("expected") for one in shown)

    began = time.monotonic()
    with agent_for(home, broker, tmp_path, "--slot", 10) as agent:
        wait_for(is_complete, "each thermometer with a model, in its room", patience=60)
        print(f"complete after {time.monotonic() - began:.0f} s:", agent.logged("history_learned"))
        names = {device: one["name"] for device, one in devices_of(agent).items()}
        assert names == {one: f"{room} thermometer" for room, one in house.ids.items()}
        while time.monotonic() < began + 300:
            house.report_all()
            time.sleep(20)
        assert devices_of(agent).keys() == names.keys()
        assert len([one for one in own_entities(home) if "thermometer" in one]) >= len(ROOMS)
        house.offsets = {"Bedroom": 6, "Lounge": -5}
        house.report_all()
        for room in house.offsets:
            device, truth = house.ids[room], temperature(ROOMS.index(room), time.time())
            wait_for(lambda d=device: field_of(told, d)["source"] != "sensor", "the offset")
            sent = told.payloads(f"hubtrust/hub/device/{device}/values")
            assert all(abs(one["fields"]["temperature"]["value"] - truth) < 1 for one in sent)
        honest = set(ROOMS) - house.offsets.keys()
        assert {field_of(told, house.ids[room])["source"] for room in honest} == {"sensor"}
        assert not told.on(INCIDENT)
    assert not home.complaints()


def test_a_furnished_home_is_read_once_and_keeps_its_ids_through_a_rename(broker, told, tmp_path):
    with (
        HomeAssistant(tmp_path / "home", broker.port, CONFIG) as home,
        agent_for(home, broker, tmp_path) as agent,
    ):
        furnish(home, told)
        calls = home.events("call_service")

        def described():
            return {k: (v["name"], v["room"] or "") for k, v in devices_of(agent).items()}

        wait_for(lambda: described() == WATCHED, "each device once, with its name and room")
        set_valve(home, 22, 19.5, "heating")
        wait_for(lambda: rooms_of(told)["Study"]["heaters"] == ["study_valve"], "the heater")

        for value in (12.6, 12.7):
            cellar = home.measure("Cellar sensor", value)
            wait_for(lambda v=value: field_of(told, "cellar_sensor")["value"] == v, "the cellar")
        entities = home.until(lambda: {e for e in own_entities(home) if "cellar" in e}, "entities")
        describe(home, home.registry("entity")[cellar]["device_id"], "Wine rack", "Vault")
        home.ask("config/entity_registry/update", entity_id=cellar, new_entity_id="sensor.wine")
        home.shows("sensor.wine", "12.7")
        home.measure("Cellar sensor", 12.8)
        wait_for(lambda: field_of(told, "cellar_sensor")["value"] == 12.8, "the renamed sensor")
        assert described()["cellar_sensor"] == ("Wine rack", "Vault")
        assert entities <= own_entities(home)

        label = home.ask("config/label_registry/create", name="hubtrust ignore")["label_id"]
        describe(home, entity_of(home, f"{ZIGBEE}_temperature")["device_id"], labels=[label])
        wait_for(lambda: described().keys() == WATCHED.keys() - {ZIGBEE}, "the label")
        assert not calls
        assert not agent.logged("home_assistant_crashed")


def test_repeats_keep_a_sensor_and_an_absence_is_one_incident_that_loses_nothing_on_mqtt(
    home, broker, told, tmp_path
):
    def incidents():
        return [(one["event"], one["kind"], one["device"]) for one in told.payloads(INCIDENT)]

    def plug_reports(number):
        for _ in range(number):
            sent.append(len(sent) % 2 + 100)
            told.publish(f"devices/plug{len(sent)}/data", {"power": sent[-1]})

    sent = []
    # A minute passes in a second.
    flags = ("--slot", 10)
    agent = agent_for(home, broker, tmp_path, *flags)
    agent.env["HUBTRUST_TIME_SCALE"] = "60"
    for room in ROOMS[:3]:
        home.measure(room, 20.0)
    with agent:
        for step in range(40):
            home.measure("Bedroom", 20 + step % 2 / 10)
            home.measure("Kitchen", 20 + min(step, 12) % 2 / 10)
            if step < 13:
                home.measure("Study", 20 + step % 2 / 10)
            time.sleep(0.8)
        standings = {name: one["standing"] for name, one in devices_of(agent).items()}
        assert [name for name, word in standings.items() if word == "overdue"] == ["study"]

        home.process.send_signal(signal.SIGSTOP)
        plug_reports(20)
        wait_for(lambda: len(devices_of(agent)) == 3 + len(sent), "the plugs during a stall")
        home.process.send_signal(signal.SIGCONT)
        home.stop()
        plug_reports(20)
        wait_for(incidents, "the absence")
        home.start()
        plug_reports(20)
        wait_for(lambda: len(devices_of(agent)) == 3 + len(sent), "every plug")
        wait_for(lambda: devices_of(agent)["kitchen"]["standing"] != "overdue", "the return")
        assert devices_of(agent)["study"]["standing"] == "overdue"
        assert incidents() == [("opened", "silent", "Home Assistant")]


def test_whoever_comes_from_statestream_keeps_the_entities_and_what_was_learned(
    home, broker, told, tmp_path
):
    device, ticks = "cellar_cellar_sensor_temperature", count()
    trusted = f"sensor.hubtrust_hub_{device}_trusted_{device}"

    def passes_on():
        value = round(12 + next(ticks) / 100, 2)
        home.measure("Cellar sensor", value, area="Cellar")
        time.sleep(0.5)
        return field_of(told, device, device).get("value") == value

    def has_learned(agent):
        return passes_on() and devices_of(agent)[device]["verdict"] == "ok"

    home.restart("mqtt_statestream: {base_topic: homeassistant, publish_attributes: true}")
    with RunningAgent(broker.url, tmp_path, web=True) as agent:
        home.until(passes_on, "a value by Statestream")
        assert not has_learned(agent)
        home.until(lambda: has_learned(agent), "the end of its learning", patience=120)
        entities = own_entities(home)
    with agent_for(home, broker, tmp_path) as agent:
        wait_for(lambda: devices_of(agent)[device]["room"] == "Cellar", "the area")
        home.restart("")
        home.until(passes_on, "a value by the API")
        assert {name: one["verdict"] for name, one in devices_of(agent).items()} == {device: "ok"}
        home.until(lambda: home.state(trusted).startswith("12."), "the same entity")
    assert own_entities(home) == entities


def test_a_bad_token_is_tried_once(home, broker, tmp_path):
    with agent_for(home, broker, tmp_path, token="a-token-of-last-year") as agent:
        agent.wait_problem("refused the token")
        time.sleep(12)
    assert len([line for line in home.complaints() if "invalid authentication" in line]) == 1
    assert len(agent.logged("home_assistant_token_refused")) == 1
