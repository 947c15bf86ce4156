"""Turns the names that senders use into device ids."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from agent.formats.cache import Cache
from agent.formats.options import InputOptions
from agent.formats.parsing import UnreadableError, excerpt, is_encodable
from agent.formats.patterns import any_of

NATIVE = "native"


class Identities:
    """Keeps the formats' names apart, then applies aliases, `include` and `exclude`.

    A name belongs to the first speaker that sends data under it; any other gets `name@speaker`.
    So a Tasmota plug cannot speak for a Zigbee sensor by taking its name. The data topic always
    owns its names, because that is where the broker's ACL proves who is speaking.
    """

    def __init__(
        self,
        inputs: InputOptions,
        id_length: int,
        owners: Cache[str, str],
        on_takeover: Callable[[str], None],
        note: Callable[[str], None],
    ) -> None:
        self.owners = owners
        self.left_out: set[str] = set()  # ids, by a label in Home Assistant
        self._id_length = id_length
        self._on_takeover = on_takeover
        self._note = note
        self._looking = False
        self._alias = _Aliases(inputs.aliases)
        self._include = any_of(inputs.include) if inputs.include else None
        self._exclude = any_of(inputs.exclude) if inputs.exclude else None
        self._earlier_names: dict[str, list[str]] = {}

    def claim(self, name: str, speaker: str) -> str | None:
        """The id under which `speaker` reports data for `name`, or None if it is left out."""
        own = self._own_name(name, speaker)
        device = self._chosen(own)
        owner = self.owners.get(own)
        if device is not None and owner != speaker and not self._looking:
            self.owners.put(own, speaker, 1 + len(own + speaker) // 128)
            if owner is not None:
                self._on_takeover(device)
            if own != name:
                self._note(
                    f"Two senders use the name {excerpt(name)}, so the later one is "
                    f"{excerpt(own)}. If they are one device, join them in inputs.aliases."
                )
        return device

    def look_up(self, name: str, speaker: str) -> str | None:
        """Like `claim`, for messages that should not reserve a name, such as a last will."""
        return self._chosen(self._own_name(name, speaker))

    def release(self, name: str, speaker: str) -> bool:
        """Give a name up. False means that the speaker did not hold it."""
        own = self._own_name(name, speaker)
        is_held = self.owners.get(own) == speaker
        if is_held:
            self.owners.discard(own)
        return is_held

    def recall(self, aliases: Mapping[str, str]) -> None:
        """Note which names stood behind each alias in an earlier run. Restore `owners` first."""
        alias, earlier = _Aliases(aliases), self._earlier_names
        names = dict.fromkeys([*self.owners, *(one for one in aliases if not _is_pattern(one))])
        for name in names:
            if (device := alias(name)) != name:
                is_also_a_name = device in names and alias(device) == device
                earlier.setdefault(device, [device] if is_also_a_name else []).append(name)

    def current(self, stored: str, is_retired: Callable[[str], bool]) -> str | None:
        """Today's id of a device that an earlier run saved, or None if it is no longer read."""
        names = self._earlier_names.get(stored, [stored])
        found = [self._chosen(name) for name in names if not is_retired(name)]
        return stored if stored in found else next(filter(None, reversed(found)), None)

    @contextmanager
    def only_looking(self) -> Iterator[None]:
        """Let a topic be resolved without reserving the name in it."""
        before, self._looking = self._looking, True
        try:
            yield
        finally:
            self._looking = before

    def _own_name(self, name: str, speaker: str) -> str:
        self._check(name)
        while speaker != NATIVE and self.owners.get(name) not in (None, speaker):
            name = f"{name}@{speaker}"
            self._check(name)
        return name

    def _chosen(self, name: str) -> str | None:
        device = self._alias(name)
        if device in self.left_out:
            return None
        if self._exclude and (self._exclude.match(name) or self._exclude.match(device)):
            return None
        if self._include and not (self._include.match(name) or self._include.match(device)):
            return None
        return device

    def _check(self, name: str) -> None:
        if len(name) > self._id_length:
            raise UnreadableError(
                "id_too_long",
                f"the id {excerpt(name)} is longer than {self._id_length} characters",
                over_limit=True,
            )
        if not name or not is_encodable(name):
            raise UnreadableError("bad_id", f"{excerpt(name)} cannot be a device id")


class _Aliases:
    def __init__(self, table: Mapping[str, str]) -> None:
        self._table = table
        self._patterns = [(any_of([old]), new) for old, new in table.items()]

    def __call__(self, name: str) -> str:
        if not self._table:
            return name
        return self._table.get(name) or next(
            (new for old, new in self._patterns if old.match(name)), name
        )


def _is_pattern(text: str) -> bool:
    return "*" in text or "?" in text
