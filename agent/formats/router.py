"""Finds the decoder of each topic and keeps senders' mistakes from spreading."""

from collections.abc import Sequence
from typing import Any

from agent.formats.context import Context
from agent.formats.events import Event, Refusal
from agent.formats.native import Native
from agent.formats.options import Inputs
from agent.formats.parsing import UnreadableError
from agent.formats.patterns import without_overlap
from agent.formats.routes import SKIP, Route
from agent.limits import Limits


class Router:
    def __init__(self, inputs: Inputs, limits: Limits, own_prefix: str) -> None:
        self._context = Context(inputs, limits)
        self._native = Native(self._context)

    def decode(self, topic: str, payload: bytes, retain: bool, now: float) -> Sequence[Event]:
        route: Route | None = self._context.routes.get(topic)
        try:
            if route is None:
                found = self._native.match(topic)
                route = self._native.route(*found) if found else SKIP
                self._context.routes.put(topic, route)
            return route.read(payload, retain, now)
        except UnreadableError as error:
            return (Refusal(error.kind, error.detail, route and route.device, error.over_limit),)

    def subscriptions(self) -> list[str]:
        return without_overlap(["#"])

    def recognise(self, topic: str) -> str | None:
        return "native" if self._native.match(topic) else None

    def notes(self) -> list[str]:
        return list(self._context.notes)

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: Any) -> None:
        pass
