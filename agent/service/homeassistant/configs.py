"""The discovery messages: which entities a group, a trusted value and a device get.

Values and devices have a message each, so that one can come or go without resending the rest.
"""

import re
import unicodedata
from typing import Any, NamedTuple, get_args

import msgspec

from agent import __version__
from agent.engine import Engine, Reset, ValueReport, slug
from agent.engine.reports import Cause
from agent.formats import device_class
from agent.formats.discovery_config import OWN_NAME
from agent.formats.quantities import BOOLEAN_CLASSES, QUANTITIES
from agent.service.homeassistant import templates
from agent.settings import ALL
from agent.vocabulary import Kind, Verdict
from agent.wording import printable

Json = dict[str, Any]

LONGEST_NAME, LONGEST_UNIT = 80, 20
# An average over a whole house means something for its air, but not for its plugs or doors.
HOUSE_WIDE = frozenset({"temperature", "humidity", "pressure", "co2"})
# No finer than sensors measure, since each change is a row in the recorder.
DECIMALS = dict.fromkeys(("humidity", "illuminance", "co2", "moisture", "pm1", "pm25", "pm10"), 0)
DECIMALS |= dict.fromkeys(("temperature", "pressure", "power", "voltage", "rain", "wind_speed"), 1)
DECIMALS |= dict.fromkeys(("current", "frequency", "power_factor", "energy"), 2)
COUNTER_DECIMALS = 3
LABELS = {"co2": "CO2", "voc": "VOC", "pm1": "PM1", "pm25": "PM2.5", "pm10": "PM10"}


class Config(NamedTuple):
    topic: str
    payload: Json


class Configs:
    """Writes the discovery messages of one hub. Their topics all start with `root`."""

    def __init__(self, engine: Engine) -> None:
        self._settings = engine.settings
        self._topics = engine.hub.topics
        self._resettable = engine.resettable
        self._node = f"{OWN_NAME}_{slug(engine.settings.hub)}"
        self.root = f"{engine.settings.inputs.discovery_prefix}/device/{self._node}/"

    def group(self, group: str) -> Config:
        report, alert = self._topics.trust(group), self._topics.alert(group)
        entities: dict[str, Json] = {
            # An alert carries its reason along, and comes only when the state changes.
            "problem": {
                "platform": "binary_sensor",
                "name": "Problem",
                "device_class": "problem",
                "state_topic": alert,
                "value_template": templates.PROBLEM,
                "json_attributes_topic": alert,
                "json_attributes_template": templates.PROBLEM_ATTRIBUTES,
            },
            "trust": {
                "platform": "sensor",
                "name": "Trust",
                "icon": "mdi:shield-check",
                "state_class": "measurement",
                "suggested_display_precision": 2,
                "state_topic": report,
                "value_template": templates.trust(self._settings.model.threshold),
            },
            "status": {
                "platform": "sensor",
                "name": "Status",
                "icon": "mdi:shield-search",
                "device_class": "enum",
                "options": list(get_args(Cause)),
                "state_topic": report,
                "value_template": templates.CAUSE,
            },
            "recovery": {
                "platform": "sensor",
                "name": "Time to recovery",
                "device_class": "duration",
                "unit_of_measurement": "min",
                "suggested_display_precision": 0,
                "state_topic": report,
                "value_template": templates.RECOVERY_MINUTES,
            },
        }
        if self._resettable:
            command = Reset(group=group, by="Home Assistant")
            entities["reset"] = {
                "platform": "button",
                "name": "Reset",
                "icon": "mdi:shield-refresh",
                "entity_category": "config",
                "command_topic": self._topics.reset_command,
                "payload_press": msgspec.json.encode(command).decode(),
                "retain": False,
            }
        return self._config(f"group_{slug(group)}", group, entities)

    def value(self, report: ValueReport) -> Config:
        group, quantity = report["group"], report["quantity"]
        topic = self._topics.value(group, quantity)
        if report["kind"] == Kind.BOOLEAN:
            known = quantity in BOOLEAN_CLASSES
            form, entity = (
                "flag",
                {"platform": "binary_sensor", "value_template": templates.BOOLEAN},
            )
        else:
            usual = QUANTITIES.get(quantity)
            known = usual is not None and (usual.unit, usual.kind) == (
                report["unit"],
                report["kind"],
            )
            form, entity = "value", _number(report, known)
        if known and (known_class := device_class(quantity)):
            entity["device_class"] = known_class
        label = LABELS.get(quantity) or quantity.replace("_", " ").capitalize()
        details: Json = {
            "name": printable(label, LONGEST_NAME),
            "enabled_by_default": group != ALL or (known and quantity in HOUSE_WIDE),
            "state_topic": topic,
            "availability_mode": "all",
            "availability": [
                {"topic": self._topics.status},
                {"topic": self._topics.alert(group), "value_template": templates.IS_USABLE},
                {"topic": topic, "value_template": templates.HAS_VALUE},
            ],
        }
        return self._config(
            f"{form}_{slug(f'{group}/{quantity}')}", group, {form: entity | details}
        )

    def device(self, device: str) -> Config:
        topic = self._topics.device(device)
        entity = {
            "platform": "sensor",
            "name": f"{printable(device, LONGEST_NAME)} verdict",
            "icon": "mdi:shield-search",
            "entity_category": "diagnostic",
            "enabled_by_default": False,
            "device_class": "enum",
            "options": [verdict.word for verdict in Verdict],
            "state_topic": topic,
            "value_template": templates.VERDICT,
            "json_attributes_topic": topic,
            "json_attributes_template": templates.VERDICT_ATTRIBUTES,
        }
        return self._config(f"device_{slug(device)}", ALL, {"verdict": entity})

    def identifier(self, group: str) -> str:
        """The id of the Home Assistant device that stands for a group."""
        return f"{self._node}:{slug(group)}"

    def _config(self, subject: str, group: str, entities: dict[str, Json]) -> Config:
        # Entity ids must start with our name, or the decoders would take echoes for sensors. Home
        # Assistant makes them from this name before 2025.10, and from `default_entity_id` since.
        name = f"{OWN_NAME} {self._settings.hub} {group}"
        components = {
            key: {
                "unique_id": f"{self._node}:{subject}:{key}",
                "default_entity_id": _entity_id(entity["platform"], f"{name} {entity['name']}"),
                "availability": [{"topic": self._topics.status}],
                **entity,
            }
            for key, entity in entities.items()
        }
        payload = {
            "device": {
                "identifiers": [self.identifier(group)],
                "name": name,
                "manufacturer": OWN_NAME,
                "model": "Trust group",
                "sw_version": __version__,
            },
            "origin": {"name": OWN_NAME, "sw_version": __version__},
            "components": components,
        }
        return Config(f"{self.root}{OWN_NAME}_{subject}/config", payload)


def _number(report: ValueReport, known: bool) -> Json:
    is_counter = report["kind"] == Kind.COUNTER
    decimals = DECIMALS.get(report["quantity"]) if known else None
    if decimals is None and is_counter:
        decimals = COUNTER_DECIMALS
    entity: Json = {"platform": "sensor", "value_template": templates.number(decimals)}
    if decimals is not None:
        entity["suggested_display_precision"] = decimals
    if report["unit"]:
        entity["unit_of_measurement"] = printable(report["unit"], LONGEST_UNIT)
    # A fused counter jumps when a source is dropped, which statistics would book as consumption.
    if not is_counter:
        entity["state_class"] = "measurement"
    return entity


def _entity_id(platform: str, name: str) -> str:
    """Spell a name as Home Assistant would, which itself numbers ids that collide.

    >>> _entity_id("sensor", "hubtrust hub Gäste/Bad PM2.5")
    'sensor.hubtrust_hub_gaste_bad_pm2_5'
    """
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    return f"{platform}.{'_'.join(re.findall('[a-z0-9]+', letters.lower()))[:200].rstrip('_')}"
