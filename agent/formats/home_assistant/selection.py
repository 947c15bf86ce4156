"""Which entities measure the home, and what they measure."""

from collections.abc import Collection
from enum import StrEnum

from agent.formats.fields.lexicon import words
from agent.formats.fields.units import Meaning, Role
from agent.formats.home_assistant.messages import Device, Entity
from agent.formats.naming import Hint, classify, recognised, tokens_of
from agent.vocabulary import Certainty

IGNORE_LABEL, WATCH_LABEL = "hubtrust ignore", "hubtrust watch"
# Those that their manifests do not give away, most of them custom integrations.
_DERIVED = words(
    "template group min_max statistics filter derivative integration utility_meter threshold "
    "generic_thermostat average powercalc thermal_comfort better_thermostat versatile_thermostat "
    "dual_smart_thermostat smart_thermostat magic_areas battery_notes"
)
_ELSEWHERE = words(
    "mobile_app icloud fully_kiosk browser_mod systemmonitor glances hassio system_bridge "
    "synology_dsm qnap proxmoxve netdata openhardwaremonitor libre_hardware_monitor hddtemp "
    "fritz unifi asuswrt octoprint prusalink fitbit withings buienradar zamg meteo_france"
)


class Omission(StrEnum):
    """Why an entity is not read over the API."""

    LABELLED = f"labelled {IGNORE_LABEL}"
    ON_MQTT = "read from MQTT"
    UNPLACED = "on MQTT, with a topic that Home Assistant does not tell"
    DERIVED = "computed from other entities"
    ELSEWHERE = "of a phone, a computer, a vehicle or an online service"
    NO_MEASUREMENT = "diagnostic, or of no known quantity"


def has_label(entity: Entity, device: Device, label: str) -> bool:
    """Labels match in any spelling, such as `Hubtrust: ignore`."""
    return any(" ".join(tokens_of(one.lower())) == label for one in entity.labels + device.labels)


def is_derived(entity: Entity, helpers: Collection[str]) -> bool:
    return entity.platform in _DERIVED or entity.platform in helpers


def is_elsewhere(entity: Entity, device: Device) -> bool:
    return device.is_service or device.is_tracked or entity.platform in _ELSEWHERE


def meaning_of(entity: Entity, unit: str, *, is_wanted: bool = False) -> Meaning:
    """What a sensor's values mean in a unit. Of one that the user wants, only the class counts."""
    hint = Hint(
        unit=unit,
        device_class=entity.device_class,
        counter=entity.state_class == "total_increasing",
        boolean=entity.domain == "binary_sensor",
        gauge=entity.state_class == "measurement",
    )
    word = entity.name or entity.device_class or entity.object_id
    if not is_wanted:
        # The name is in the user's language, and the translation key in English.
        hint = hint._replace(ignored=bool(entity.category), label=entity.translation_key)
    elif entity.device_class:
        word = entity.device_class
    meaning = recognised(classify(word[:200], hint))
    is_diagnostic = entity.category and not (is_wanted or hint.boolean)
    is_vague = hint.boolean and meaning.certainty is Certainty.GUESSED
    if meaning.role is Role.MEASUREMENT and (is_diagnostic or is_vague):
        return meaning.with_role(Role.IGNORED)
    return meaning
