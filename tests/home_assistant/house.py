"""A real Home Assistant with a real Mosquitto and the real agent, on loopback."""

import json
import shutil
from pathlib import Path

from tests.home_assistant.rig.home import HomeAssistant
from tests.running import RunningAgent

CHECKOUT = Path(__file__).parents[2]
SHIPPED = CHECKOUT / "integrations" / "home-assistant"
PHONE = "notify.mobile_app_phone"


class House(HomeAssistant):
    """`expected` holds the beginnings of the warnings that a test brings about."""

    def __init__(self, broker, folder):
        super().__init__(folder / "home", broker.port)
        self.broker, self.agents, self.expected = broker, {}, ()

    def __exit__(self, *_):
        for agent in self.agents.values():
            agent.__exit__()
        super().__exit__()

    def start_agent(
        self, config="", hub="hub", flags=("--monitor", "external"), stepper=None, token=None
    ):
        """With `token`, the agent also uses the WebSocket API."""
        api = {"HUBTRUST_HOME_ASSISTANT_URL": self.url, "HUBTRUST_HOME_ASSISTANT_TOKEN": token}
        folder, flags = self.folder.parent / hub, (*flags, "--hub", hub)
        agent = RunningAgent(self.broker.url, folder, *flags, config=config, env=token and api)
        self.agents[hub] = stepper.drive(agent) if stepper else agent
        return agent.__enter__()

    def start_fleet(self):
        fleet = RunningAgent(self.broker.url, self.folder.parent / "site", command="fleet")
        self.agents["site"] = fleet
        fleet.__enter__()

    def stop_agent(self, *signal, hub="hub"):
        self.agents.pop(hub).stop(*signal)

    def use_blueprint(self, name="notify.yaml", source=SHIPPED, **inputs):
        folder = self.folder / "blueprints" / "automation" / "hubtrust"
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(source / name, folder)
        blueprint = {"path": f"hubtrust/{name}", "input": inputs}
        self.use_automations({"id": "ours", "alias": "ours", "use_blueprint": blueprint})
        self.shows("automation.ours", "on")

    def use_automations(self, *automations):
        (self.folder / "automations.yaml").write_text(json.dumps(automations))
        self.call("automation.reload")

    def settle(self):
        """Wait until no automation runs."""
        busy = "{{ states.automation | map(attribute='attributes.current') | sum }}"
        self.until(lambda: self.render(busy) == 0, "the automations")

    def enable(self, entity_id):
        self.ask("config/entity_registry/update", entity_id=entity_id, disabled_by=None)
        self.reload_mqtt()

    def mqtt_entry(self):
        return self.ask("config_entries/get", domain="mqtt")[0]["entry_id"]

    def reload_mqtt(self):
        self.call("homeassistant.reload_config_entry", entry_id=self.mqtt_entry())

    def hear(self, topic):
        """Return a list that grows with what Home Assistant itself receives on a topic."""
        return self.client.subscribe("mqtt/subscribe", topic=topic)

    def press(self, button):
        self.call("button.press", entity_id=button)

    def states(self):
        """Return the states of the MQTT entities."""
        ours = self.entities()
        return {name: one["state"] for name, one in self.all_states().items() if name in ours}

    def entities(self):
        return {name: e for name, e in self.registry("entity").items() if e["platform"] == "mqtt"}

    def device_of(self, entity_id):
        return self.registry("device")[self.registry("entity")[entity_id]["device_id"]]

    def device_names(self):
        entry = self.mqtt_entry()
        return {d["name"] for d in self.registry("device").values() if entry in d["config_entries"]}
