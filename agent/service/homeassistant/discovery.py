"""Keeps Home Assistant's entities in step with the engine: which exist, and what they show."""

from dataclasses import dataclass, field

import structlog

from agent.engine import DeviceReport, Engine, Publication, ValueReport
from agent.engine.queries.entities import (
    ResidentField,
    announced_identifier,
    lasting_ids,
    originals,
    resident_fields,
    resident_quantities,
    residents,
)
from agent.engine.queries.views import incident_views
from agent.service.homeassistant.announcements import SentConfigs
from agent.service.homeassistant.appearance import Appearance, has_serial_number
from agent.service.homeassistant.areas import AreaFollower
from agent.service.homeassistant.configs import Configs
from agent.service.homeassistant.feed import Feed, FeedTopics
from agent.service.homeassistant.measurements import form
from agent.service.homeassistant.states import States
from agent.settings import ALL
from agent.vocabulary import Field, Kind

log = structlog.get_logger()

# Even a disabled entity takes a place in Home Assistant's registry, and in the broker's queues.
MAX_DEVICES = 500
# A device's own discovery message may come, change or go at any time.
HOST_REVIEW_SECONDS = 600.0
# So long a device with only a serial number waits for its user's name, since ids stay for good.
NAME_WAIT_SECONDS = 15.0


@dataclass(slots=True)
class _Device:
    """The topics of its discovery messages, and what they were written from."""

    appearance: Appearance
    verdict: str = ""
    trusted: str = ""
    fields: list[ResidentField] = field(default_factory=list)
    host: str | None = None


class Discovery:
    """Every method returns what to publish; none touches the broker.

    Home Assistant never deletes a disabled entity by itself, so only what has stayed gets one.
    """

    def __init__(self, engine: Engine) -> None:
        settings = engine.settings
        self._engine = engine
        self._enabled = settings.home_assistant
        self._topics = FeedTopics(settings)
        self._feed = Feed(settings)
        self._configs = Configs(engine, self._topics)
        self._states = States(engine, self._topics, self._feed)
        has_state = bool(residents(engine))
        self._announced = SentConfigs(engine, self._feed, self._configs.ids, has_state)
        self.areas = AreaFollower(settings.state_folder)
        self._groups: set[str] = set()
        # By the topic of a group's value: its entity, or its last report while it has none.
        self._values: dict[str, tuple[str, Field]] = {}
        self._newcomers: dict[str, ValueReport] = {}
        self._devices: dict[str, _Device] = {}
        self._verdicts: dict[str, DeviceReport] = {}
        self._hosts: set[str] = set()
        self._next_host_review = engine.now
        self._told_of_cap = False
        self._nameless_since: dict[str, float] = {}
        self._expects_names = False  # those of an earlier run have their entities already
        if self._enabled:
            self._start()
        self._expects_names = settings.home_assistant_address is not None

    def _start(self) -> None:
        retained = self._engine.retained()
        for group in (ALL, *self._engine.settings.groups):
            self._groups.add(self._configs.identifier(group))
            self._announced.put(self._configs.group(group))
            self._states.add_group(group)
        if any(one.subject == "incidents" for one in retained):
            self._announced.put(self._configs.hub())
        self._feed.show(self._topics.live, "live", True)
        self.observe(retained)

    def subscriptions(self) -> list[str]:
        """Our own messages are read even with discovery off, in order to remove them."""
        birth = f"{self._engine.settings.inputs.discovery_prefix}/status"
        return [f"{self._configs.root}+/config", birth]

    def owns(self, topic: str) -> bool:
        return topic.startswith(self._configs.root) and topic.endswith("/config")

    def feeds(self, topic: str) -> bool:
        return self._enabled and self._topics.includes(topic)

    def announce(self) -> list[Publication]:
        self._feed.hasten()
        return self._announced.everything()

    def tidy(self, topic: str, payload: bytes) -> list[Publication]:
        """Take one of our retained messages, and remove what it names that no longer exists."""
        return self._announced.tidy(topic, payload, self._groups) if payload else []

    def states(self, now: float, connecting: bool = False) -> list[Publication]:
        """Return the entities' states that are due at `now`, which is real time.

        Buttons and events cannot expire. They follow a topic whose retained message says that the
        agent is away, so after each reconnection only a fresh one makes them available.
        """
        wall = self._engine.now + self._engine.wall_offset
        due = self._feed.due(now).items()
        states = [Publication("other", "", topic, one, wall, retain=False) for topic, one in due]
        if connecting and self._enabled:
            states.insert(0, Publication("other", "", self._topics.live, {}, wall))
        return states

    def observe(self, news: list[Publication]) -> list[Publication]:
        """Take a batch of the engine's publications, and return the discovery messages due."""
        if not self._enabled:
            return []
        changes = self._follow_ids()
        for one in news:
            if one.subject == "trust":
                self._states.show_report(one.payload)
            elif one.subject == "alert":
                self._states.show_alert(one.payload)
            elif one.subject == "value":
                changes += self._follow_value(one.name, one.topic, one.payload)
            elif one.subject == "device":
                self._follow_verdict(one.name, one.payload)
            elif one.subject == "incidents":
                self._states.show_incidents(incident_views(self._engine)["open"])
        changes += self._admit_values() + self._admit_devices() + self._review_devices()
        for one in news:
            if one.subject == "values" and one.name in self._devices:
                self._states.show_values(one.name)
        self._states.release()
        if changes:
            self._feed.hasten(self._topics.live)
            self.areas.wanted = self._wanted_areas()
        return changes + self._announced.give_up()

    def _wanted_areas(self) -> dict[str, str]:
        return {
            self._configs.companion(known.appearance.lasting_id): known.appearance.area
            for known in self._devices.values()
            if known.trusted and known.host is None and known.appearance.original is not None
        }

    def _follow_value(
        self, group: str, topic: str, report: ValueReport | None
    ) -> list[Publication]:
        config, shown = self._values.get(topic, ("", None))
        if report is not None and shown is not None and _field_of(report) == shown:
            self._states.show_value(group, shown, report["value"])
            return []
        self._newcomers.pop(topic, None)
        if report is not None:
            self._newcomers[topic] = report
        if shown is None:
            return []
        del self._values[topic]
        self._states.drop_value(group, shown)
        # An entity whose unit has changed is updated in place, and keeps what its user has set.
        if report is not None and form(_field_of(report)) == form(shown):
            return self._admit_value(topic, resident_quantities(self._engine, group))
        return self._announced.remove(config)

    def _admit_values(self) -> list[Publication]:
        groups = {report["group"] for report in self._newcomers.values()}
        stayed = {group: resident_quantities(self._engine, group) for group in groups}
        changes = []
        for topic, report in list(self._newcomers.items()):
            if report["quantity"] in stayed[report["group"]]:
                changes += self._admit_value(topic, stayed[report["group"]])
        return changes

    def _admit_value(self, topic: str, tolerances: dict[str, float]) -> list[Publication]:
        report = self._newcomers.pop(topic)
        group, shown = report["group"], _field_of(report)
        config = self._configs.value(group, shown)
        self._values[topic] = config.topic, shown
        self._states.add_value(group, shown, tolerances.get(shown.quantity, 0.0))
        self._states.show_value(group, shown, report["value"])
        return self._announced.put(config)

    def _follow_verdict(self, device: str, report: DeviceReport | None) -> None:
        if report is None:
            self._verdicts.pop(device, None)
        elif device in self._devices:
            self._states.show_verdict(report)
        else:
            self._verdicts[device] = report

    def _follow_ids(self) -> list[Publication]:
        """Remove the entities of devices that have gone, and hand a renamed one's to its new id."""
        lasting = lasting_ids(self._engine)
        left = {
            device: known
            for device, known in self._devices.items()
            if lasting.get(device) != known.appearance.lasting_id
        }
        # All leave before any returns, since two may have swapped their ids.
        for device, known in left.items():
            del self._devices[device]
            self._hosts -= {known.host}
            self._states.drop_device(device)
        changes = []
        todays = {lasting_id: device for device, lasting_id in lasting.items()} if left else {}
        for known in left.values():
            if (renamed := todays.get(known.appearance.lasting_id)) is not None:
                changes += self._admit(renamed, known)
                continue
            for topic in filter(None, (known.verdict, known.trusted)):
                changes += self._announced.remove(topic)
        return changes

    def _admit_devices(self) -> list[Publication]:
        if self._told_of_cap and len(self._devices) >= MAX_DEVICES:
            return []
        waiting = [device for device in residents(self._engine) if device not in self._devices]
        waiting = self._named(waiting) if self._expects_names else waiting
        room = MAX_DEVICES - len(self._devices)
        if len(waiting) > room and not self._told_of_cap:
            self._told_of_cap = True
            detail = f"only the {MAX_DEVICES} longest known devices get entities"
            log.info("home_assistant_capped", detail=detail)
        changes = []
        lasting = lasting_ids(self._engine) if waiting else {}
        for device in waiting[:room]:
            changes += self._admit(device, _Device(Appearance(device, lasting[device])))
        return changes

    def _named(self, devices: list[str]) -> list[str]:
        """Leave out those whose name may be about to come."""
        now, known = self._engine.now, originals(self._engine)
        since = self._nameless_since = {
            device: self._nameless_since.get(device, now)
            for device in devices
            if device not in known and has_serial_number(device)
        }
        return [one for one in devices if one not in since or now - since[one] >= NAME_WAIT_SECONDS]

    def _admit(self, device: str, known: _Device) -> list[Publication]:
        self._devices[device] = known
        known.host = None
        original = originals(self._engine).get(device)
        known.appearance = known.appearance._replace(device=device, original=original)
        known.fields = resident_fields(self._engine, device) or []
        changes = self._put(device, known)
        if verdict := self._verdicts.pop(device, None):
            self._states.show_verdict(verdict)
        return changes

    def _review_devices(self) -> list[Publication]:
        changes, hosts_are_due = [], self._engine.now >= self._next_host_review
        if hosts_are_due:
            self._next_host_review = self._engine.now + HOST_REVIEW_SECONDS
        shown = originals(self._engine)
        for device, known in self._devices.items():
            fields, original = resident_fields(self._engine, device) or [], shown.get(device)
            has_changed = (fields, original) != (known.fields, known.appearance.original)
            if (hosts_are_due and self._find_host(device, known)) or has_changed:
                known.fields = fields
                known.appearance = known.appearance._replace(original=original)
                changes += self._put(device, known)
        return changes

    def _find_host(self, device: str, known: _Device) -> bool:
        """Look for the Home Assistant device to join, and say whether that has changed.

        Two devices never join the same one, where their entities would have the same names.
        """
        before, host = known.host, announced_identifier(self._engine, device)
        self._hosts -= {before}
        known.host = None if host in self._hosts else host
        if known.host is not None:
            self._hosts.add(known.host)
        return known.host != before

    def _put(self, device: str, known: _Device) -> list[Publication]:
        verdict = self._configs.verdict(device, known.appearance)
        known.verdict = verdict.topic
        self._states.put_device(device, known.fields)
        return self._announced.put(verdict) + self._put_trusted(device, known)

    def _put_trusted(self, device: str, known: _Device) -> list[Publication]:
        if not known.fields:
            topic, known.trusted = known.trusted, ""
            return self._announced.remove(topic) if topic else []
        self._find_host(device, known)
        config = self._configs.trusted(device, known.fields, known.host, known.appearance)
        known.trusted = config.topic
        return self._announced.put(config)


def _field_of(report: ValueReport) -> Field:
    return Field(report["quantity"], report["quantity"], report["unit"], Kind(report["kind"]))
