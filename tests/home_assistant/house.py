"""Home Assistant's own MQTT integration, a real Mosquitto and the real agent, on loopback."""

import asyncio
import logging
import shutil
import time
from datetime import timedelta
from pathlib import Path

import pytest
from homeassistant.components import mqtt
from homeassistant.components.mqtt.util import async_forward_entry_setup_and_setup_discovery
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component
from homeassistant.util import dt
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_fire_time_changed,
    async_mock_service,
)

from tests.broker import PATIENCE
from tests.running import RunningAgent

CHECKOUT = Path(__file__).parents[2]
SHIPPED = CHECKOUT / "integrations" / "home-assistant"
PLATFORMS = ("sensor", "binary_sensor", "button", "event")


class House:
    def __init__(self, hass, broker, folder, caplog):
        self.hass, self.broker, self.folder, self.caplog = hass, broker, folder, caplog
        self.agents = {}
        self.expected = ()
        self.entry = MockConfigEntry(
            domain=mqtt.DOMAIN,
            data={"broker": "127.0.0.1", "port": broker.port},
            version=mqtt.CONFIG_ENTRY_VERSION,
            minor_version=mqtt.CONFIG_ENTRY_MINOR_VERSION,
        )

    async def connect(self):
        self.hass.config.config_dir = str(self.folder)
        (self.folder / "configuration.yaml").touch()
        self.entry.add_to_hass(self.hass)
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        # As in a home that has MQTT entities already. This version warns of its own code when
        # discovery, from whichever sender, makes it load two platforms at once.
        for platform in PLATFORMS:
            await async_forward_entry_setup_and_setup_discovery(self.hass, self.entry, {platform})

    async def start_agent(
        self, config="", hub="hub", flags=("--monitor", "external"), stepper=None
    ):
        flags = (*flags, "--hub", hub)
        agent = RunningAgent(self.broker.url, self.folder / hub, *flags, config=config)
        await self._start(hub, stepper.drive(agent) if stepper else agent)

    async def start_fleet(self):
        await self._start(
            "site", RunningAgent(self.broker.url, self.folder / "site", command="fleet")
        )

    async def _start(self, hub, agent):
        agent.command[0] = CHECKOUT / ".venv" / "bin" / "python"
        self.agents[hub] = agent
        await self.hass.async_add_executor_job(agent.__enter__)

    async def stop_agent(self, *signal, hub="hub"):
        await self.hass.async_add_executor_job(self.agents.pop(hub).stop, *signal)

    async def use_blueprint(self, name="notify.yaml", **inputs):
        folder = self.folder / "blueprints" / "automation" / "hubtrust"
        folder.mkdir(parents=True)
        shutil.copy(SHIPPED / name, folder)
        automation = {"use_blueprint": {"path": f"hubtrust/{name}", "input": inputs}}
        assert await async_setup_component(self.hass, "automation", {"automation": automation})
        assert [state.state for state in self.hass.states.async_all("automation")] == ["on"]

    async def enable(self, entity_id):
        entity_registry.async_get(self.hass).async_update_entity(entity_id, disabled_by=None)
        await self.hass.config_entries.async_reload(self.entry.entry_id)

    def phone(self):
        """Add the action notify.phone, and return the list of its calls."""
        return async_mock_service(self.hass, "notify", "phone")

    def pass_minutes(self, minutes):
        """Let the states age and the timers run out, as if nothing came for so long."""
        for state in self.hass.states.async_all():
            state.last_changed -= timedelta(minutes=minutes)
        async_fire_time_changed(self.hass, dt.utcnow() + timedelta(minutes=minutes))

    async def press(self, button):
        await self.hass.services.async_call("button", "press", {"entity_id": button}, blocking=True)

    async def restart_broker(self, *signal):
        await self.hass.async_add_executor_job(self.broker.stop, *signal)
        await self.until(lambda: not mqtt.is_connected(self.hass), "the disconnection")
        await self.hass.async_add_executor_job(self.broker.start)
        await self.until(lambda: mqtt.is_connected(self.hass), "the reconnection")

    async def until(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                pytest.fail(f"gave up waiting for {what}: {self.states()} {self.complaints()}")
            await asyncio.sleep(0.02)

    async def shows(self, entity_id, state):
        await self.until(lambda: self.states().get(entity_id) == state, f"{entity_id} = {state}")
        return self.hass.states.get(entity_id)

    def states(self):
        return {state.entity_id: state.state for state in self.hass.states.async_all(PLATFORMS)}

    def entities(self):
        return dict(entity_registry.async_get(self.hass).entities)

    def device_names(self):
        return {device.name for device in device_registry.async_get(self.hass).devices.values()}

    def complaints(self):
        """Return the warnings and errors since the start, but for asyncio's notes on slow steps."""
        return [
            f"{record.name}: {record.getMessage()}"
            for record in self.caplog.get_records("call")
            if record.levelno >= logging.WARNING
            and not (record.name == "asyncio" and record.msg.startswith("Executing"))
            and not record.getMessage().startswith(self.expected)
        ]
