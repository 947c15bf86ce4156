"""Keeps the discovery messages on the broker in step with the engine."""

import structlog

from agent.engine import Engine, Publication, ValueReport
from agent.service.homeassistant.configs import Config, Configs, Json
from agent.service.homeassistant.removal import last_words, parse, without

log = structlog.get_logger()

# Even a disabled entity takes a place in Home Assistant's registry, and in the broker's queues.
MOST_DEVICES = 500
# Removing an entity loses what its user has set, so values and devices that the engine does not
# know at its start get time to report twice: daily if all state was lost, and otherwise hourly.
RETURN_SECONDS, RETURN_SECONDS_WITHOUT_STATE = 3 * 3600.0, 50 * 3600.0
MOST_AWAITED = 2 * MOST_DEVICES


class Discovery:
    """Every method returns what to publish; none touches the broker."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._enabled = engine.settings.home_assistant
        self._configs = Configs(engine)
        self._current: dict[str, Json] = {}
        self._values: dict[str, tuple[str, str, str]] = {}
        self._devices: dict[str, str] = {}
        self._told_of_cap = False
        self._awaited: dict[str, Json] = {}
        patience = RETURN_SECONDS if engine.hub.devices.by_id else RETURN_SECONDS_WITHOUT_STATE
        self._awaited_until = engine.now + patience
        self._identifiers: set[str] = set()
        if self._enabled:
            for group, fusion in engine.hub.fusions.items():
                self._identifiers.add(self._configs.identifier(group))
                self._put(self._configs.group(group))
                self.observe(fusion.retained())

    def subscriptions(self) -> list[str]:
        """Our own messages are read even with discovery off, in order to remove them."""
        birth = f"{self._engine.settings.inputs.discovery_prefix}/status"
        return [f"{self._configs.root}+/config", birth]

    def owns(self, topic: str) -> bool:
        return topic.startswith(self._configs.root) and topic.endswith("/config")

    def announce(self) -> list[Publication]:
        return [self._message(topic, payload) for topic, payload in self._current.items()]

    def observe(self, news: list[Publication]) -> list[Publication]:
        """Return what must follow a batch of the engine's publications."""
        if not self._enabled:
            return []
        changes = []
        for publication in news:
            if publication.subject == "value":
                changes += self._follow_value(publication.topic, publication.payload)
            elif publication.payload is None and publication.subject == "device":
                topic = self._devices.pop(publication.name, None)
                changes += self._remove(topic) if topic else []
        changes += self._admit_devices()
        if self._awaited and self._engine.now >= self._awaited_until:
            for topic, payload in self._awaited.items():
                changes += self._messages(topic, last_words(payload))
            self._awaited.clear()
        return changes

    def tidy(self, topic: str, payload: bytes) -> list[Publication]:
        """Take one of our retained messages, and remove what it names that no longer exists."""
        if not payload:
            return []
        old = parse(payload)
        if topic in self._current:
            return self._messages(topic, without(old, self._current[topic])) if old else []
        if old is None or old["device"]["identifiers"][0] not in self._identifiers:
            return [self._message(topic, None)]
        if self._engine.now >= self._awaited_until or len(self._awaited) >= MOST_AWAITED:
            return self._messages(topic, last_words(old))
        self._awaited[topic] = old
        return []

    def _follow_value(self, value_topic: str, report: ValueReport | None) -> list[Publication]:
        topic, kind, unit = self._values.get(value_topic, ("", "", ""))
        if report is None:
            return self._remove(topic) if self._values.pop(value_topic, None) else []
        if report["kind"] == kind and report["unit"] == unit:
            return []
        config = self._configs.value(report)
        self._values[value_topic] = (config.topic, report["kind"], report["unit"])
        replaced = self._remove(topic) if topic not in ("", config.topic) else []
        return [*replaced, self._put(config)]

    def _admit_devices(self) -> list[Publication]:
        """Give entities to devices that have reported twice, the longest known first.

        Home Assistant never deletes a disabled entity by itself, so passers-by must get none.
        """
        settled = [device for device in self._engine.hub.devices if device.cadence.gaps_seen]
        count = len(settled)
        if count > MOST_DEVICES and not self._told_of_cap:
            self._told_of_cap = True
            detail = f"only the {MOST_DEVICES} longest known devices get a verdict entity"
            log.info("home_assistant_capped", detail=detail)
        if len(self._devices) >= min(count, MOST_DEVICES):
            return []
        senior = sorted(settled, key=lambda device: device.joined)[:MOST_DEVICES]
        changes = []
        for device in (device.id for device in senior):
            if device not in self._devices and len(self._devices) < MOST_DEVICES:
                config = self._configs.device(device)
                self._devices[device] = config.topic
                changes.append(self._put(config))
        return changes

    def _put(self, config: Config) -> Publication:
        self._current[config.topic] = config.payload
        self._awaited.pop(config.topic, None)
        return self._message(*config)

    def _remove(self, topic: str) -> list[Publication]:
        return self._messages(topic, last_words(self._current.pop(topic)))

    def _messages(self, topic: str, payloads: list[Json | None]) -> list[Publication]:
        return [self._message(topic, payload) for payload in payloads]

    def _message(self, topic: str, payload: Json | None) -> Publication:
        engine = self._engine
        return Publication("other", "", topic, payload, engine.now + engine.wall_offset)
