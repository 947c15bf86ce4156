"""What tests do to a running Home Assistant, and what they read from it."""

import time

import pytest

from tests.broker import PATIENCE
from tests.home_assistant.rig.phone import Phone
from tests.home_assistant.rig.server import Server

UNITS = {"temperature": "°C", "humidity": "%", "carbon_dioxide": "ppm", "power": "W"}
POLL_SECONDS = 0.1


class HomeAssistant(Server):
    """
    with HomeAssistant(folder, broker.port) as home:
        entity_id = home.measure("Cellar sensor", 12.5, area="Cellar")
        home.record(entity_id, [(time.time() - 3600, 12.4)])
        home.measure("Cellar sensor", None, available=False)
    """

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._phones = []

    def __exit__(self, *_):
        super().__exit__()
        for phone in self._phones:
            phone.close()

    def ask(self, command, /, **fields):
        return self.client.ask(command, **fields)

    def call(self, action, /, **data):
        domain, service = action.split(".")
        self.ask("call_service", domain=domain, service=service, service_data=data)

    def events(self, kind):
        """Return a list that grows with these events, until Home Assistant stops."""
        return self.client.subscribe("subscribe_events", event_type=kind)

    def report(self, *reports):
        """Make or update entities of an integration other than MQTT, and return their ids.

        A report has `platform` (sensor, binary_sensor, switch or climate), `device` (or None) and
        `name`, which identify the entity; optionally `area`; and any properties of its class,
        such as `native_value`, `is_on`, `hvac_action` or `native_target_temperature`.
        """
        return self._standin("report", reports=reports)

    def measure(self, device, value, device_class="temperature", **properties):
        report = {
            "platform": "sensor",
            "device": device,
            "name": device_class.replace("_", " ").capitalize(),
            "device_class": device_class,
            "state_class": "measurement",
            "native_unit_of_measurement": UNITS.get(device_class),
            "native_value": value,
            "available": True,
        }
        return self.report(report | properties)[0]

    def record(self, entity_id, rows):
        """Add history to any entity: (time, state) or (time, state, attributes), oldest first."""
        self._standin("record", entity_id=entity_id, rows=rows)

    def set_state(self, entity_id, state, **attributes):
        """Show a state that no entity stands behind."""
        self.rest(f"/api/states/{entity_id}", {"state": state, "attributes": attributes})

    def pass_minutes(self, minutes):
        self._standin("pass_time", seconds=60 * minutes)

    def phone(self, name="phone"):
        """Register a phone, which brings the action notify.mobile_app_<name>."""
        self._phones.append(Phone(self, name))
        action = f"mobile_app_{name.lower().replace(' ', '_')}"
        self.until(lambda: action in self.ask("get_services").get("notify", ()), "the phone")
        return self._phones[-1]

    def all_states(self):
        return {state["entity_id"]: state for state in self.ask("get_states")}

    def state(self, entity_id):
        return self.all_states().get(entity_id, {}).get("state")

    def attributes(self, entity_id):
        return self.all_states()[entity_id]["attributes"]

    def registry(self, kind):
        """Return the entries of the `entity`, `device`, `area` or `label` registry, by id."""
        key = "id" if kind == "device" else f"{kind}_id"
        return {entry[key]: entry for entry in self.ask(f"config/{kind}_registry/list")}

    def notifications(self):
        return self.ask("persistent_notification/get")

    def render(self, template):
        events = self.client.subscribe("render_template", template=template)
        return self.until(lambda: events, "the template")[0]["result"]

    def shows(self, entity_id, state):
        """Wait for this state, and return its attributes."""

        def found():
            shown = self.all_states().get(entity_id)
            return shown if shown and shown["state"] == state else None

        return self.until(found, f"{entity_id} = {state}")["attributes"]

    def until(self, condition, what, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            if time.monotonic() > deadline:
                states = {name: one["state"] for name, one in self.all_states().items()}
                pytest.fail(f"gave up waiting for {what}: {states} {self.complaints()}")
            time.sleep(POLL_SECONDS)
        return result

    def _standin(self, do, **arguments):
        return self.ask("standin", do=do, arguments=arguments)
