"""An integration for tests. It stands in for those that bring devices without MQTT."""

from homeassistant.components import websocket_api
from homeassistant.helpers import config_validation
from homeassistant.helpers.storage import Store

from . import past
from .entities import DOMAIN, KINDS, Entities

CONFIG_SCHEMA = config_validation.empty_config_schema(DOMAIN)


async def async_setup(hass, _config):
    hass.data[DOMAIN] = entities = Entities(Store(hass, 1, DOMAIN))

    @websocket_api.websocket_command({"type": "standin", "do": str, "arguments": dict})
    @websocket_api.async_response
    async def handle(hass, connection, message):
        actions = {
            "report": entities.report,
            "record": past.record,
            "pass_time": past.pass_time,
        }
        result = await actions[message["do"]](hass, **message["arguments"])
        connection.send_result(message["id"], result)

    websocket_api.async_register_command(hass, handle)
    return True


async def async_setup_entry(hass, entry):
    await hass.config_entries.async_forward_entry_setups(entry, list(KINDS))
    await hass.data[DOMAIN].restore(hass)
    return True
