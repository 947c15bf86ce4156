"""A home with one of everything that the input must read or leave out."""

import json

ZIGBEE = "0x00158d0001a2b3c4"
CONFIG = """
template:
  - sensor:
      - name: Cellar copy
        device_class: temperature
        unit_of_measurement: °C
        state: "{{ 12.5 }}"
sensor:
  - platform: min_max
    name: Coldest room
    unique_id: coldest
    type: min
    entity_ids: [sensor.cellar_copy, sensor.cellar_cellar_sensor_temperature]
mqtt:
  - sensor:
      - name: Pond temperature
        device_class: temperature
        unit_of_measurement: °C
        state_topic: some/where/deep/in/the/pond
"""
# The ids of the devices that hubtrust is to watch, with the name and the room of each.
WATCHED = {
    "cellar_sensor": ("Cellar sensor", "Cellar"),
    "study_valve": ("Study valve", "Study"),
    "study_window": ("Study window", "Study"),
    "kettle_plug": ("Kettle plug", "Kitchen"),
    "attic_temperature": ("Attic temperature", ""),
    "boiler": ("Boiler", ""),
    ZIGBEE: ("Porch thermometer", "Porch"),
}


def announce(listener, device, topic, template="{{ value_json.temperature }}", name=None):
    """Announce a thermometer by MQTT discovery."""
    config = {
        "unique_id": f"{device}_temperature",
        "state_topic": topic,
        "value_template": template,
        "device_class": "temperature",
        "unit_of_measurement": "°C",
        "device": {"identifiers": [device], "name": name or device},
    }
    listener.publish(f"homeassistant/sensor/{device}/temperature/config", config, retain=True)


def entity_of(home, unique_id):
    def found():
        entries = home.registry("entity").values()
        return next((entry for entry in entries if entry["unique_id"] == unique_id), None)

    return home.until(found, f"the entity {unique_id}")


def describe(home, device_id, name=None, area=None, **more):
    if area is not None:
        areas = {one["name"]: one for one in home.registry("area").values()}
        known = areas.get(area) or home.ask("config/area_registry/create", name=area)
        more["area_id"] = known["area_id"]
    if name is not None:
        more["name_by_user"] = name
    home.ask("config/device_registry/update", device_id=device_id, **more)


def set_valve(home, set_point, temperature, action):
    report = {"platform": "climate", "device": "Study valve", "name": None, "area": "Study"}
    report |= {"native_target_temperature": set_point, "native_current_temperature": temperature}
    return home.report(report | {"hvac_action": action})[0]


def furnish(home, listener):
    home.measure("Cellar sensor", 12.5, area="Cellar")
    home.measure("Cellar sensor", 70, "humidity")
    battery = {"native_unit_of_measurement": "%", "entity_category": "diagnostic"}
    home.measure("Cellar sensor", 90, "battery", **battery)
    home.measure("Cellar sensor", 31, name="Chip", entity_category="diagnostic")
    home.measure("Server", 61, name="CPU temperature")
    set_valve(home, 21, 19.5, "heating")
    window = {"platform": "binary_sensor", "device": "Study window", "name": None, "area": "Study"}
    home.report(window | {"device_class": "window", "is_on": False})
    home.measure("Kettle plug", 0, "power", area="Kitchen")
    switch = {"platform": "switch", "device": "Kettle plug", "name": None}
    home.report(switch | {"device_class": "outlet", "is_on": False})
    attic = {"device_class": "temperature", "unit_of_measurement": "°F"}
    home.set_state("sensor.attic_temperature", "68", friendly_name="Attic temperature", **attic)
    _add_phone_sensor(home)

    announce(listener, ZIGBEE, f"zigbee2mqtt/{ZIGBEE}")
    porch = entity_of(home, f"{ZIGBEE}_temperature")
    describe(home, porch["device_id"], "Porch thermometer", "Porch")
    # Only Home Assistant can follow this template.
    template = "{{ value | regex_findall_index('[0-9]+[.][0-9]') }}"
    announce(listener, "Boiler", "heating/raw/line/7", template)
    boiler = entity_of(home, "Boiler_temperature")

    def arrive():
        listener.publish(f"zigbee2mqtt/{ZIGBEE}", json.dumps({"temperature": 4.5}))
        listener.publish("heating/raw/line/7", "7;55.5;on")
        return (home.state(porch["entity_id"]), home.state(boiler["entity_id"])) == ("4.5", "55.5")

    home.until(arrive, "the readings on MQTT")


def _add_phone_sensor(home):
    registration = dict.fromkeys(("app_id", "app_name", "manufacturer", "model", "os_name"), "test")
    registration |= {
        "app_version": "1",
        "os_version": "1",
        "device_id": "pocket",
        "device_name": "Pocket",
    }
    hook = home.rest("/api/mobile_app/registrations", registration | {"supports_encryption": False})
    sensor = {"type": "sensor", "unique_id": "air", "name": "Pressure", "state": 1003}
    sensor |= {"device_class": "pressure", "unit_of_measurement": "hPa"}
    message = {"type": "register_sensor", "data": sensor}
    home.rest(f"/api/webhook/{hook['webhook_id']}", message)
