"""Shell patterns, topic patterns with placeholders, and the algebra of MQTT filters."""

import re
from collections.abc import Iterable
from fnmatch import translate
from itertools import zip_longest

ID = "<id>"
FIELD = "<field>"


class TopicPattern:
    """A topic in which `<id>` names the device, `<field>` the measurement and `+` any level.

    >>> TopicPattern("farm/+/<id>/<field>").match("farm/barn/probe/humidity")
    ('probe', 'humidity')
    """

    def __init__(self, text: str) -> None:
        self.levels = text.split("/")
        for level in self.levels:
            if level not in (ID, FIELD, "+") and any(sign in level for sign in "<>+#\0"):
                raise ValueError(
                    f"the level {level!r} of {text!r} must be plain text, or exactly one of "
                    f"{ID}, {FIELD} and +"
                )
        if self.levels.count(ID) != 1:
            raise ValueError(f"{text!r} must hold {ID} exactly once, as in 'devices/{ID}/data'")
        if self.levels.count(FIELD) > 1:
            raise ValueError(f"{text!r} may hold {FIELD} only once")
        self.filter = "/".join("+" if level in (ID, FIELD) else level for level in self.levels)
        self._before, _, self._after = text.partition(ID)

    def match(self, topic: str) -> tuple[str, str | None] | None:
        """Return the device and the field that a topic names, if it fits."""
        levels = topic.split("/")
        if len(levels) != len(self.levels):
            return None
        device, field = "", None
        for wanted, level in zip(self.levels, levels, strict=True):
            if wanted == ID:
                device = level
            elif wanted == FIELD:
                field = level
            elif wanted not in ("+", level):
                return None
        return (device, field) if device and field != "" else None

    def match_deep(self, topic: str) -> str | None:
        """Return an id of several levels. Only plain text on both sides can delimit one."""
        before, after = self._before, self._after
        if before and after and topic.startswith(before) and topic.endswith(after):
            return topic[len(before) : -len(after)] or None
        return None

    @property
    def root(self) -> str | None:
        """The plain text before `<id>`, with its slash."""
        return self._before if self._before and "+" not in self._before else None


def any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    """Match shell patterns. The literal form lets a name such as `plug [2]` match itself."""
    return re.compile("|".join(rf"{translate(one)}|{re.escape(one)}\Z" for one in patterns))


def check_filter(text: str) -> str:
    levels = text.split("/")
    plain = levels[:-1] if levels[-1] == "#" else levels
    if not text or any(level != "+" and set(level) & set("+#\0") for level in plain):
        raise ValueError(
            f"{text!r} is no MQTT filter: + must fill a level, and # must be the whole last level"
        )
    return text


def overlap(first: str, second: str) -> bool:
    """Say whether some topic fits both filters."""
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return True
        if one is None or other is None or (one != other and "+" not in (one, other)):
            return False
    return True


def covers(wide: str, narrow: str) -> bool:
    """Say whether the filter `wide` matches the topic `narrow`, or all that such a filter does.

    >>> covers("#", "a/+"), covers("a/+/c", "a/b/c"), covers("a/+", "a/b/c"), covers("a/+", "a/#")
    (True, True, False, False)
    """
    return overlap(wide, narrow) and _covering(wide, narrow) == wide


def is_filter(topic: str) -> bool:
    return "+" in topic or "#" in topic


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Widen filters until no topic fits two, because brokers may deliver once for each.

    >>> without_overlap(["a/+/data", "a/b/+", "c/#", "c/d"])
    ['a/+/+', 'c/#']
    """
    kept: list[str] = []
    for candidate in filters:
        while clash := next((other for other in kept if overlap(candidate, other)), None):
            kept.remove(clash)
            candidate = _covering(candidate, clash)
        kept.append(candidate)
    return sorted(kept)


def _covering(first: str, second: str) -> str:
    levels: list[str] = []
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return "/".join([*levels, "#"])
        levels.append(one if one == other else "+")
    return "/".join(levels)
