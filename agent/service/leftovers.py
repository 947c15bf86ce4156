"""Corrects retained messages that an earlier run left on the broker."""

from agent.engine import Alert, Engine, Publication
from agent.engine.topics import slug


class Leftovers:
    """Takes the agent's own retained topics as they come back on subscribing.

    They are never evidence. Without this, a removed group or a lost state file would leave an
    old `usable` on the broker for ever.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._root = f"{engine.hub.topics.root}/"
        self._seen: list[str] = []

    def note(self, topic: str) -> None:
        if topic.startswith((f"{self._root}group/", f"{self._root}device/")):
            self._seen.append(topic)

    def corrections(self) -> list[Publication]:
        if not self._seen:
            return []
        seen, self._seen = self._seen, []
        hub, moment = self._engine.hub, self._engine.moment(self._engine.now)
        wall = moment.wall
        corrections = []
        if any(g.report is None and hub.topics.trust(n) in seen for n, g in hub.groups.items()):
            corrections += hub.report(moment)
        current = {p.topic for g in hub.groups.values() for p in g.retained()}
        current |= {p.topic for fusion in hub.fusions.values() for p in fusion.retained()}
        slugs = {slug(device) for device in hub.devices.rows}
        for topic in seen:
            kind, name, *rest = topic.removeprefix(self._root).split("/")
            if topic in current or (kind == "device" and name in slugs):
                continue
            if kind == "group" and name in hub.groups and rest == ["alert"]:
                corrections.append(
                    Publication("other", name, topic, _void(name, wall), wall, qos=1)
                )
            else:
                corrections.append(Publication("other", name, topic, None, wall))
        return corrections


def _void(group: str, wall: float) -> Alert:
    return {
        "time": wall,
        "group": group,
        "state": "unknown",
        "previous": "unknown",
        "cause": "waiting",
        "reason": "the agent started without saved state for this group",
        "devices": [],
        "trust": 0.0,
        "recovery_seconds": None,
    }
