"""Finds the decoder of each topic, and keeps a sender's mistake from spreading."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import msgspec

from agent.formats import home_assistant
from agent.formats.context import Context
from agent.formats.decoders.generic import UserPatterns
from agent.formats.decoders.native import Native
from agent.formats.decoders.statestream import Statestream
from agent.formats.decoders.zigbee2mqtt.decoder import Zigbee2Mqtt
from agent.formats.discovery.decoder import DiscoveryDecoder
from agent.formats.discovery.device_ids import Announcement
from agent.formats.events import Event, Refusal
from agent.formats.fields.confirmations import Saved
from agent.formats.fields.units import Meaning
from agent.formats.parsing import UnreadableError, is_encodable
from agent.formats.patterns import is_filter, without_overlap
from agent.formats.registry import FORMATS, Inputs
from agent.formats.routes import SKIP, Call, Events, Format, Route
from agent.limits import Limits

_DISCOVERY = "ha_discovery"
_LONGEST_TOPIC = 1024


class _Saved(msgspec.Struct):
    owners: dict[str, list[str]] = {}
    catalogue: dict[str, Any] = {}
    announcements: dict[str, Announcement] = {}
    zigbee_names: dict[str, dict[str, str]] = {}
    # None in the state of a version that did not save these.
    aliases: dict[str, str] | None = None
    copies: list[str] | None = None
    controls: dict[str, Any] = {}
    held: Saved | None = None
    api: home_assistant.Saved = msgspec.field(default_factory=home_assistant.Saved)


class _Refuse(Route):
    """A topic that is refused whatever it carries."""

    __slots__ = ("_refusal",)

    def __init__(self, error: UnreadableError) -> None:
        self.device = None
        self._refusal = Refusal(error.kind, error.detail, None, error.over_limit)

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        return (self._refusal,)


class Router:
    """Decodes every message that the agent receives.

    Without `fast_paths`, each message is read afresh, which gives the same events more slowly.

    >>> router = Router(Inputs(), Limits(), "hubtrust")
    >>> (reading,) = router.decode("zigbee2mqtt/loft", b'{"temperature":14.9}', False, 0.0)
    >>> reading.source.device, reading.source.fields[0].unit, list(reading.values)
    ('loft', '°C', [14.9])
    """

    def __init__(
        self, inputs: Inputs, limits: Limits, own_prefix: str, *, fast_paths: bool = True
    ) -> None:
        self._context = context = Context(inputs, limits, fast_paths)
        self._known = context.routes.active.get
        self._payload_bytes = limits.payload_bytes
        self._own = f"{own_prefix}/"
        self._birth_topic = f"{inputs.discovery_prefix}/status"
        self._native = Native(context)
        self._patterns = UserPatterns(context)
        self._formats = [kind(context) for kind in FORMATS if kind.name in inputs.formats]
        self._based = sorted(
            ((f"{base}/", one) for one in self._formats for base in one.bases),
            key=lambda pair: -len(pair[0]),
        )
        self._zigbee = [one for one in self._formats if isinstance(one, Zigbee2Mqtt)]
        self._rootless = [one for one in self._formats if not one.bases]
        self._discovery = (
            DiscoveryDecoder(context, self._own, self._is_closed, self._devices_on)
            if _DISCOVERY in inputs.formats
            else None
        )
        self.home_assistant = home_assistant.HomeAssistantDecoder(
            context, home_assistant.Topics(self.recognise, self._devices_on, self.decode)
        )

    def decode(
        self, topic: str, payload: bytes, retain: bool, now: float, full_size: int | None = None
    ) -> Sequence[Event]:
        """Return what a message means; nothing if it is not for the agent. Never raises.

        `now` is in seconds on a monotonic clock. `full_size` is as in `Engine.receive`.
        """
        route: Route | None = self._known(topic)
        try:
            if route is None:
                route = self._resolve(topic, now)
                if route is SKIP:
                    return ()
            size = full_size or len(payload)
            if size > self._payload_bytes and (refusal := self._oversize(route, size)):
                return (refusal,) if route.certain else ()
            return route.read(payload, retain, now)
        except UnreadableError as error:
            device = route.device if route else None
            refusal = Refusal(error.kind, error.detail, device, error.over_limit)
        except Exception as error:
            # A mistake in one decoder must not stop the agent, nor count against the device.
            refusal = Refusal("decoder_error", repr(error)[:200])
        return (refusal,)

    def subscriptions(self) -> list[str]:
        """MQTT filters that cover every input, no two of which fit one topic."""
        filters = list(self._context.inputs.subscribe)
        if not filters:
            # These devices may publish anywhere, and narrower filters would overlap.
            if self._rootless or self._discovery:
                return ["#"]
            filters = [f"{base}#" for base, _ in self._based]
        filters += [pattern.filter for pattern in self._patterns.patterns]
        return without_overlap([*filters, *self._native.filters, self._birth_topic])

    def recognise(self, topic: str) -> str | None:
        """The name of the format that claims a topic: `data`, `verdict`, `pattern` or a format."""
        with self._context.identities.only_looking():
            name, _ = self._find(topic)
        return name

    def notes(self) -> list[str]:
        """What a user should know about the traffic so far, at most 50 sentences."""
        return list(self._context.notes)

    def watch_ignored(self, listener: Callable[[str, Meaning], None]) -> None:
        """Have `listener` hear of the device and the meaning of each field that is left out."""
        self._context.on_ignored = listener
        self._context.forget_routes()

    def current_id(self, stored_id: str) -> str | None:
        """What an id that an earlier run saved is called now; None if it is no longer read.

        Call `restore` first.
        """
        identities = self._context.identities

        def is_retired(name: str) -> bool:
            speaker = identities.owners.get(name)
            plain = name.removesuffix(f"@{speaker}")
            return any(one.speaker == speaker and one.is_retired(plain) for one in self._formats)

        return identities.current(stored_id, is_retired)

    def home_assistant_device(self, device: str) -> dict[str, Any] | None:
        """The `identifiers` and `connections` under which discovery announced a device.

        A key is absent where its list is empty. None means that there is no such device, or that
        there are several.
        """
        return self._context.announcements.device(device, self._devices_on)

    def snapshot(self) -> dict[str, Any]:
        """What keeps ids, field names and units the same after a restart, as JSON."""
        context = self._context
        owners: dict[str, list[str]] = {}
        for name, speaker in context.identities.owners.items():
            owners.setdefault(speaker, []).append(name)
        names = {base: names for one in self._zigbee for base, names in one.snapshot().items()}
        saved = _Saved(
            owners,
            announcements=context.announcements.by_config,
            zigbee_names=names,
            aliases=context.inputs.aliases,
            copies=context.copies.snapshot(),
            held=context.confirmations.snapshot(),
            api=self.home_assistant.snapshot(),
        )
        # The catalogues are JSON already, and too large to copy once more.
        return msgspec.json.decode(msgspec.json.encode(saved), type=dict[str, Any]) | {
            "catalogue": context.catalogue.snapshot(),
            "controls": context.control_catalogue.snapshot(),
        }

    def restore(self, saved: Any) -> None:
        """Take back a snapshot. Raises `ValueError` if it is none."""
        context = self._context
        try:
            state = msgspec.convert(saved, _Saved)
            context.catalogue.restore(state.catalogue)
            context.control_catalogue.restore(state.controls)
        except msgspec.ValidationError as error:
            raise ValueError(f"the saved inputs are damaged: {error}") from None
        for speaker, names in state.owners.items():
            for name in names:
                context.identities.owners.put(name, speaker)
        context.identities.recall(
            context.inputs.aliases if state.aliases is None else state.aliases
        )
        if self._discovery:
            self._discovery.devices.learn(context.catalogue.all_entities())
        context.announcements.restore(state.announcements)
        for one in self._zigbee:
            one.restore(state.zigbee_names)
        if state.copies is None:
            streamed = state.owners.pop(Statestream.name, [])
            context.copies.presume(streamed, chain.from_iterable(state.owners.values()))
        else:
            context.copies.restore(state.copies)
        if state.held is None:
            # The versions that saved none made a device of a streamed battery voltage.
            voltages = [x for x in state.owners.get(Statestream.name, ()) if x.endswith("_voltage")]
            context.copies.presume(voltages, state.owners.get(Zigbee2Mqtt.name, ()))
        context.confirmations.restore(state.held or {})
        self.home_assistant.restore(state.api)
        context.forget_routes()

    def _devices_on(self, topic: str) -> Iterator[str]:
        """The devices that report on a topic, or that would on a filter."""
        topics = [topic]
        if is_filter(topic):
            first, _, rest = topic.replace("#", "+").partition("/")
            starts = [base for base, _ in self._based] if first == "+" else []
            topics = [f"{start}{rest}".replace("+", "_") for start in (*starts, f"{first}/")]
        for one in topics:
            with self._context.identities.only_looking():
                device = self._find(one)[1].device
            if device is not None:
                yield device

    def _oversize(self, route: Route, size: int) -> Refusal | None:
        limit = self._context.limits.inventory_bytes if route.inventory else self._payload_bytes
        if size <= limit:
            return None
        detail = f"the payload has {size} bytes; the limit is {limit}"
        return Refusal("too_large", detail, route.device, over_limit=True)

    def _resolve(self, topic: str, now: float) -> Route:
        context = self._context
        if topic.startswith(self._own) or context.ignored.get(topic):
            return SKIP
        context.age(now)
        route: Route | None = context.routes.get(topic)
        # A route that comes back from idling is found afresh, which renews its name and units.
        if route is None or topic in context.routes.active:
            context.routes.discard(topic)
            _, route = self._find(topic)
            if len(topic) <= _LONGEST_TOPIC and not route.inventory:
                weight = 1 + len(topic) // 64
                if route is SKIP:
                    context.ignored.put(topic, True, weight)
                else:
                    context.routes.put(topic, route, weight)
        return route

    def _find(self, topic: str) -> tuple[str | None, Route]:
        if topic.startswith(self._own):
            return None, SKIP
        if topic.startswith(home_assistant.PREFIX):
            return "home_assistant", self.home_assistant.route(topic)
        if native := self._native.match(topic):
            try:
                return native[0], self._native.route(*native)
            except UnreadableError as error:
                return native[0], _Refuse(error)
        if len(topic) > _LONGEST_TOPIC or not is_encodable(topic):
            return None, SKIP
        if topic == self._birth_topic:
            return _DISCOVERY, Call(self._birth)
        discovery = self._discovery
        if discovery and (config := discovery.config_route(topic)):
            return _DISCOVERY, config
        claimant, route = self._ask_formats(topic)
        name = claimant and ("pattern" if claimant is self._patterns else claimant.name)
        if discovery:
            try:
                if told := discovery.state_route(topic, route):
                    name, route = name if route and route.is_final else None, told
                route = discovery.controls.added_to(topic, route)
                route = discovery.with_availability(topic, route)
            except UnreadableError as error:
                route = _Refuse(error)
        return (name or _DISCOVERY, route) if route else (None, SKIP)

    def _ask_formats(self, topic: str) -> tuple[Format | None, Route | None]:
        asked: list[tuple[str, Format]] = [("", self._patterns)]
        asked += [pair for pair in self._based if topic.startswith(pair[0])]
        # A device that may write below its own data topic must not pose as a gateway there.
        if not topic.startswith(self._native.roots):
            asked += [("", one) for one in self._rootless]
            asked += [(base, one) for one in self._formats if (base := one.base_within(topic))]
        for base, one in asked:
            try:
                if route := one.route(base[:-1], topic[len(base) :].split("/")):
                    return one, route
            except UnreadableError as error:
                return one, _Refuse(error)
        return None, None

    def _is_closed(self, topic: str) -> bool:
        if topic.startswith(self._own) or topic == self._birth_topic or self._native.match(topic):
            return True
        with self._context.identities.only_looking():
            claimant, route = self._ask_formats(topic)
        return bool(claimant and route and route.is_final and not claimant.takes_hints)

    def _birth(self, payload: bytes, retain: bool, now: float) -> Events:
        if payload == b"online" and not retain:
            for one in self._formats:
                one.home_assistant_started(now)
        return ()
