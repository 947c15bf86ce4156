from homeassistant.config_entries import ConfigFlow

from .entities import DOMAIN


class Flow(ConfigFlow, domain=DOMAIN):
    async def async_step_user(self, _input=None):
        return self.async_create_entry(title="Stand-in", data={})
