"""The discovery messages: which entities the hub, a group, a group's value and a device get.

Values and devices have messages of their own, so that one can come or go without the rest.
"""

from typing import NamedTuple, get_args

import msgspec

from agent import __version__
from agent.engine import Engine, Reset, slug
from agent.engine.queries.entities import ResidentField
from agent.engine.reports import Cause
from agent.formats.discovery.config import OWN_NAME
from agent.quantities import QUANTITIES
from agent.service.homeassistant import measurements, templates
from agent.service.homeassistant.answers import ANSWERS
from agent.service.homeassistant.appearance import Appearance
from agent.service.homeassistant.entity_ids import EntityIds, node_of
from agent.service.homeassistant.feed import EXPIRY_KEEPALIVES, FeedTopics, Json
from agent.settings import ALL
from agent.vocabulary import Field, Verdict

HOUSE_WIDE = frozenset(known.device_class for known in QUANTITIES.values() if known.house_wide)
GROUP_MODEL = "Trust group"
# A tile shows the name above the state, which is "OK" or "Problem".
HEALTH = "Health"
# The ids of these end in their key, and not in their name.
NAMED_BY_KEY = frozenset(["problem", *(answer.key for answer in ANSWERS)])
ORIGIN = {"name": OWN_NAME, "sw_version": __version__}


class Config(NamedTuple):
    """`feed` is the topic on which its entities' states come."""

    topic: str
    payload: Json
    feed: str


class Configs:
    """Writes the discovery messages of one hub. Their topics all start with `root`."""

    def __init__(self, engine: Engine, topics: FeedTopics) -> None:
        settings = engine.settings
        self.ids = EntityIds()
        self._topics = topics
        self._resettable = engine.resettable
        self._expiry = EXPIRY_KEEPALIVES * settings.keepalive
        # Entity ids must start with our name, or the decoders would take echoes for sensors.
        self._name = f"{OWN_NAME} {settings.hub}"
        self._node = node_of(settings.hub)
        self._online = [{"topic": topics.public.status}]
        self.root = f"{settings.inputs.discovery_prefix}/device/{self._node}/"

    def hub(self) -> Config:
        feed = self._topics.incidents
        entities = {
            "incidents": {
                "platform": "sensor",
                "name": "Incidents",
                "icon": "mdi:alert-circle-outline",
                **self._reads(feed, "incidents", attributes=True),
            },
            "incident": {
                "platform": "event",
                "name": "Incident",
                "icon": "mdi:bell-alert-outline",
                "event_types": ["opened", "closed"],
                "state_topic": self._topics.public.incident,
                "value_template": templates.EVENT,
                "qos": 1,
                **self._while_live(),
            },
        }
        return self._config("hub", feed, _device(self._node, self._name, "Agent"), entities)

    def group(self, group: str) -> Config:
        feed = self._topics.group(group)
        entities = {
            "problem": self._problem(feed),
            "trust": {
                "platform": "sensor",
                "name": "Trust",
                "icon": "mdi:shield-check",
                "state_class": "measurement",
                "suggested_display_precision": 2,
                **self._reads(feed, "trust"),
            },
            "status": {
                "platform": "sensor",
                "name": "Status",
                "icon": "mdi:shield-search",
                "device_class": "enum",
                "options": list(get_args(Cause)),
                **self._reads(feed, "status"),
            },
            "recovery": {
                "platform": "sensor",
                "name": "Time to recovery",
                "device_class": "duration",
                "unit_of_measurement": "min",
                "suggested_display_precision": 0,
                **self._reads(feed, "recovery"),
            },
        }
        if self._resettable:
            command = Reset(group, by="Home Assistant")
            entities["reset"] = self._button("Reset", "mdi:shield-refresh", command)
        return self._config(f"group_{slug(group)}", feed, self._group_device(group), entities)

    def value(self, group: str, field: Field) -> Config:
        feed, key, form = (
            self._topics.group(group),
            measurements.key(field),
            measurements.form(field),
        )
        entity, label = measurements.describe(field), measurements.label(field)
        has_value = {"topic": feed, "value_template": templates.availability(key)}
        entity |= self._reads(feed, key) | {
            "name": label[:1].upper() + label[1:],
            "enabled_by_default": group != ALL or entity.get("device_class") in HOUSE_WIDE,
            "availability_mode": "all",
            "availability": [*self._online, has_value],
        }
        subject = f"{form}_{slug(f'{group}/{field.quantity}')}"
        return self._config(subject, feed, self._group_device(group), {form: entity})

    def verdict(self, device: str, appearance: Appearance | None = None) -> Config:
        feed, shown = self._topics.device(device), appearance or Appearance.plain(device)
        entity = {
            "platform": "sensor",
            "name": f"{shown.stem} verdict",
            "icon": "mdi:shield-search",
            "entity_category": "diagnostic",
            "enabled_by_default": False,
            "device_class": "enum",
            "options": [verdict.word for verdict in Verdict],
            **self._reads(feed, "verdict", attributes=True),
        }
        subject = f"device_{slug(shown.lasting_id)}"
        return self._config(subject, feed, self._group_device(ALL), {"verdict": entity})

    def trusted(
        self,
        device: str,
        fields: list[ResidentField],
        host: str | None,
        appearance: Appearance | None = None,
    ) -> Config:
        """`host` identifies the Home Assistant device that the entities join, if there is one."""
        feed, shown = self._topics.device(device), appearance or Appearance.plain(device)
        entities = self._controls(device) if any(one.is_climate for one in fields) else {}
        for field, is_climate, _ in fields:
            key = measurements.key(field)
            entities[key] = {
                **shown.describe(field),
                "enabled_by_default": is_climate,
                **self._reads(feed, key, attributes=True),
            }
        stem = f"{self._name} {shown.stem}"
        own = _device(self.companion(shown.lasting_id), shown.name or stem, "Checked sensor")
        if shown.area:
            own["suggested_area"] = shown.area
        config = self._config(trusted_subject(shown.lasting_id), feed, own, entities, stem)
        if host is not None:
            # Any other key would overwrite what the device's own sender has said of it.
            config.payload["device"] = {"identifiers": [host]}
        return config

    def identifier(self, group: str) -> str:
        """The id of the Home Assistant device that stands for a group."""
        return f"{self._node}:{slug(group)}"

    def companion(self, lasting_id: str) -> str:
        """The id of the Home Assistant device for entities that cannot join their sensor's own."""
        return f"{self._node}:device:{slug(lasting_id)}"

    def _controls(self, device: str) -> dict[str, Json]:
        feed = self._topics.device(device)
        unusual = {
            "platform": "binary_sensor",
            "name": "Unusual",
            "icon": "mdi:help-circle-outline",
            "entity_category": "diagnostic",
            **self._reads(feed, "unusual", attributes=True),
        }
        buttons = {a.key: self._button(a.title, a.icon, a.command(device)) for a in ANSWERS}
        return {"problem": self._problem(feed), "unusual": unusual, **buttons}

    def _group_device(self, group: str) -> Json:
        return _device(self.identifier(group), f"{self._name} {group}", GROUP_MODEL)

    def _problem(self, feed: str) -> Json:
        entity = {"platform": "binary_sensor", "name": HEALTH, "device_class": "problem"}
        return entity | self._reads(feed, "problem", attributes=True)

    def _button(self, name: str, icon: str, command: Reset) -> Json:
        return {
            "platform": "button",
            "name": name,
            "icon": icon,
            "entity_category": "config",
            "command_topic": self._topics.public.reset_command,
            "payload_press": msgspec.json.encode(command).decode(),
            "retain": False,
            **self._while_live(),
        }

    def _reads(self, feed: str, key: str, attributes: bool = False) -> Json:
        options = {
            "state_topic": feed,
            "value_template": templates.state(key),
            "expire_after": self._expiry,
            "availability": self._online,
        }
        if attributes:
            options["json_attributes_topic"] = feed
            options["json_attributes_template"] = templates.attributes(key)
        return options

    def _while_live(self) -> Json:
        """Buttons and events cannot expire. `Discovery.states` explains what stands in for it."""
        live = {"topic": self._topics.live, "value_template": templates.availability("live")}
        return {"availability_mode": "all", "availability": [*self._online, live]}

    def _config(
        self, subject: str, feed: str, device: Json, entities: dict[str, Json], stem: str = ""
    ) -> Config:
        """The entities' ids start with `stem`, or else with their device's name."""
        for key, entity in entities.items():
            unique_id = f"{self._node}:{subject}:{key}"
            name = f"{stem or device['name']} {key if key in NAMED_BY_KEY else entity['name']}"
            entity_id = self.ids.claim(entity["platform"], name, unique_id)
            # Home Assistant reads `object_id` before 2025.10, and `default_entity_id` since.
            entity |= {"unique_id": unique_id, "default_entity_id": entity_id}
            entity["object_id"] = entity_id.partition(".")[2]
        payload = {"device": device, "origin": ORIGIN, "components": entities}
        return Config(f"{self.root}{OWN_NAME}_{subject}/config", payload, feed)


def trusted_subject(lasting_id: str) -> str:
    """Return the middle part of the unique ids of a device's entities."""
    return f"trusted_{slug(lasting_id)}"


def _device(identifier: str, name: str, model: str) -> Json:
    return {
        "identifiers": [identifier],
        "name": name,
        "manufacturer": OWN_NAME,
        "model": model,
        "sw_version": __version__,
    }
