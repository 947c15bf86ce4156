"""Entities that show what a test tells them, and come back after a restart."""

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.components.climate import ClimateEntity, ClimateEntityFeature, HVACMode
from homeassistant.components.sensor import SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.const import EntityCategory
from homeassistant.helpers.entity_platform import async_get_current_platform

DOMAIN = "standin"


class Switch(SwitchEntity):
    async def async_turn_on(self, **_):
        self._attr_is_on = True
        self.async_write_ha_state()

    async def async_turn_off(self, **_):
        self._attr_is_on = False
        self.async_write_ha_state()


class Climate(ClimateEntity):
    _attr_hvac_modes = (HVACMode.OFF, HVACMode.HEAT)
    _attr_hvac_mode = HVACMode.HEAT
    _attr_supported_features = ClimateEntityFeature.TARGET_TEMPERATURE
    _attr_native_temperature_unit = "°C"


KINDS = {
    "sensor": SensorEntity,
    "binary_sensor": BinarySensorEntity,
    "switch": Switch,
    "climate": Climate,
}


async def async_setup_entry(hass, _entry, _add):
    platform = async_get_current_platform()
    hass.data[DOMAIN].platforms[platform.domain] = platform


class Entities:
    def __init__(self, store):
        self.platforms, self._store = {}, store
        self._entities, self._reports = {}, {}

    async def restore(self, hass):
        await self.report(hass, await self._store.async_load() or [])

    async def report(self, _hass, reports):
        """Make or update an entity for each report, and return their ids."""
        entity_ids = []
        for report in reports:
            key = f"{report['device']}:{report['platform']}:{report['name']}"
            self._reports[key] = self._reports.get(key, {}) | report
            entity = self._entities.get(key) or _new_entity(key, report)
            for name, value in report.items():
                is_category = name == "entity_category"
                setattr(entity, f"_attr_{name}", EntityCategory(value) if is_category else value)
            if key not in self._entities:
                self._entities[key] = entity
                await self.platforms[report["platform"]].async_add_entities([entity])
            elif entity.hass is not None:
                entity.async_write_ha_state()
            entity_ids.append(entity.entity_id)
        self._store.async_delay_save(lambda: list(self._reports.values()), 5)
        return entity_ids


def _new_entity(key, report):
    entity = KINDS[report["platform"]]()
    entity._attr_unique_id, entity._attr_should_poll = key, False
    if device := report["device"]:
        entity._attr_has_entity_name = True
        entity._attr_device_info = {"identifiers": {(DOMAIN, device)}, "name": device}
        if area := report.get("area"):
            entity._attr_device_info["suggested_area"] = area
    return entity
