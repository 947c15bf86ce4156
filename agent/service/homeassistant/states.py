"""What each entity shows: the engine's reports, paced for the recorder and put in the feed."""

from math import ceil

import msgspec

from agent.engine import Alert, DeviceReport, Engine, TrustReport
from agent.engine.queries.entities import ResidentField, trusted_values
from agent.engine.reports import IncidentReport
from agent.service.homeassistant import measurements
from agent.service.homeassistant.feed import Feed, FeedTopics
from agent.service.homeassistant.pacing import EntityState, Pacer
from agent.vocabulary import Field, Kind
from agent.wording import printable

# Changes a day. A device's climate fields share theirs, and leave room below 500 for its Problem
# sensor and for restarts. Every other figure has its own.
CLIMATE_CHANGES, OTHER_CHANGES = 440, 300
# A notable change: 0.3 °C, 1.2 % of humidity, 30 ppm.
NOTABLE_SHARE_OF_TOLERANCE = 0.2
NOTABLE_TRUST = 0.25
# The recorder refuses attributes over 16 kB.
MAX_SUSPECTS, LONGEST_SUSPECT = 20, 100
MAX_INCIDENT_BYTES, LONGEST_REASON = 12_000, 600

Place = tuple[str, str]  # a topic and a key in its message


class States:
    def __init__(self, engine: Engine, topics: FeedTopics, feed: Feed) -> None:
        self._engine = engine
        self._topics = topics
        self._feed = feed
        self._pacers: dict[Place, Pacer] = {}
        # The places that show an outdated state, and whether each names its source.
        self._held: dict[Place, bool] = {}
        self._fields: dict[str, dict[str, Field]] = {}  # of each device, by key
        # By device, and by the key of the entity that shows it.
        self._troubles: dict[tuple[str, str], IncidentReport] = {}

    def add_group(self, group: str) -> None:
        topic = self._topics.group(group)
        self._feed.show(topic, "problem", None)
        self._pace((topic, "trust"), OTHER_CHANGES, NOTABLE_TRUST)
        self._pace((topic, "recovery"), OTHER_CHANGES, 0.0)

    def show_report(self, report: TrustReport) -> None:
        topic, state, cause = self._topics.group(report["group"]), report["state"], report["cause"]
        trust = None if state == "unknown" else round(report["trust"], 2)
        seconds = 0 if state == "usable" else report["recovery_seconds"]
        minutes = None if seconds is None else ceil(seconds / 60)
        self._feed.show(topic, "status", cause)
        self._offer((topic, "trust"), EntityState(trust, cause))
        self._offer((topic, "recovery"), EntityState(minutes, cause))

    def show_alert(self, alert: Alert) -> None:
        self._feed.show(
            self._topics.group(alert["group"]),
            "problem",
            _switch(None if alert["state"] == "unknown" else alert["state"] == "unusable"),
            group=alert["group"],
            cause=alert["cause"],
            reason=alert["reason"],
            devices=[printable(one, LONGEST_SUSPECT) for one in alert["devices"][:MAX_SUSPECTS]],
            device_count=len(alert["devices"]),
            since=alert["time"],
        )

    def add_value(self, group: str, field: Field, tolerance: float) -> None:
        place = self._topics.group(group), measurements.key(field)
        self._pace(place, OTHER_CHANGES, NOTABLE_SHARE_OF_TOLERANCE * tolerance)

    def show_value(self, group: str, field: Field, value: float | None) -> None:
        place = self._topics.group(group), measurements.key(field)
        if field.kind is Kind.BOOLEAN:
            self._feed.show(*place, _switch(value))
        else:
            average = None if value is None else measurements.rounded(value, field)
            self._offer(place, EntityState(average, ""))

    def drop_value(self, group: str, field: Field) -> None:
        self._drop((self._topics.group(group), measurements.key(field)))

    def put_device(self, device: str, fields: list[ResidentField]) -> None:
        topic, before = self._topics.device(device), self._fields.get(device, {})
        self._fields[device] = {measurements.key(one.field): one.field for one in fields}
        for key in before.keys() - self._fields[device].keys():
            self._drop((topic, key))
        sharing = sum(one.is_climate for one in fields)
        for field, is_climate, tolerance in fields:
            per_day = CLIMATE_CHANGES / sharing if is_climate else OTHER_CHANGES
            notable = NOTABLE_SHARE_OF_TOLERANCE * tolerance
            self._pace((topic, measurements.key(field)), per_day, notable)
        self._show_problem(device)
        self.show_values(device)

    def show_values(self, device: str) -> None:
        topic, values = self._topics.device(device), trusted_values(self._engine, device)
        for key, field in self._fields[device].items():
            value, source, basis, open_loop = values[field.name]
            if field.kind is Kind.BOOLEAN:
                self._feed.show(topic, key, _switch(value), source=source)
            else:
                state = EntityState(value, source, basis, open_loop)
                self._offer((topic, key), state, names_source=True)

    def show_verdict(self, report: DeviceReport) -> None:
        topic = self._topics.device(report["device"])
        self._feed.show(topic, "verdict", report["verdict"], reasons=report["reasons"])

    def drop_device(self, device: str) -> None:
        topic = self._topics.device(device)
        for key in self._fields.pop(device):
            self._drop((topic, key))
        self._feed.drop(topic)

    def show_incidents(self, incidents: list[IncidentReport]) -> None:
        """Take all open incidents, the oldest first."""
        listed, room = [], MAX_INCIDENT_BYTES
        for one in reversed(incidents):
            entry = {name: one[name] for name in ("id", "device", "kind", "time", "since")}
            entry["reason"] = printable(one["reason"], LONGEST_REASON)
            if "name" in one:
                entry["name"] = printable(one["name"], LONGEST_SUSPECT)
            if (room := room - len(msgspec.json.encode(entry))) < 0:
                break
            listed.append(entry)
        topic, command = self._topics.incidents, self._topics.public.reset_command
        self._feed.show(topic, "incidents", len(incidents), open=listed, command_topic=command)
        before = self._troubles
        # A low battery gives way to whatever else a device has.
        ranked = sorted(incidents, key=lambda one: one["kind"] != "battery")
        self._troubles = {
            (device, "unusual" if one["kind"] == "unusual" else "problem"): one
            for one in ranked
            for device in one.get("devices", [one["device"]])
        }
        for device in {device for device, _ in before | self._troubles} & self._fields.keys():
            self._show_problem(device)

    def release(self) -> None:
        """Show what was held back, as far as it is now allowed."""
        for place, names_source in list(self._held.items()):
            self._offer(place, self._pacers[place].latest, names_source)

    def _show_problem(self, device: str) -> None:
        topic = self._topics.device(device)
        for key in ("problem", "unusual"):
            if (incident := self._troubles.get((device, key))) is None:
                self._feed.show(topic, key, "OFF")
                continue
            kind, reason = incident["kind"], printable(incident["reason"], LONGEST_REASON)
            self._feed.show(topic, key, "ON", kind=kind, reason=reason, since=incident["since"])

    def _pace(self, place: Place, per_day: float, notable: float) -> None:
        pacer = self._pacers.setdefault(place, Pacer(per_day, notable, self._engine.now))
        pacer.per_day = per_day
        pacer.notable = notable

    def _offer(self, place: Place, state: EntityState, names_source: bool = False) -> None:
        pacer = self._pacers[place]
        pacer.latest = state
        if pacer.release(self._engine.now):
            attributes: dict[str, object] = {"source": state.source} if names_source else {}
            if state.basis:
                attributes |= {"basis": state.basis, "open_loop": state.open_loop}
            topic, key = place
            self._feed.show(topic, key, state.value, **attributes)
        if pacer.shown == state:
            self._held.pop(place, None)
        else:
            self._held[place] = names_source

    def _drop(self, place: Place) -> None:
        del self._pacers[place]
        self._held.pop(place, None)
        self._feed.drop(*place)


def _switch(value: float | None) -> str | None:
    return None if value is None else "ON" if value else "OFF"
