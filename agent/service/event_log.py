"""Logs what the engine decides and refuses."""

from typing import Any

import structlog

from agent.engine import Publication
from agent.formats import Refusal
from agent.service.logs import Throttle

log = structlog.get_logger()


class EventLog:
    def __init__(self, debug: bool) -> None:
        self._debug = debug
        self._throttle = Throttle()

    def refused(self, topic: str, refusal: Refusal) -> None:
        if (extra := self._throttle.admit(refusal.kind)) is not None:
            log.warning(
                "input_refused", kind=refusal.kind, topic=topic, why=refusal.detail, **extra
            )

    def crashed(self) -> None:
        if (extra := self._throttle.admit("internal_error")) is not None:
            log.exception("internal_error", **extra)

    def published(self, publications: list[Publication]) -> None:
        for subject, name, _topic, payload, *_ in publications:
            if subject == "alert":
                emit = log.warning if payload["state"] == "unusable" else log.info
                emit("state_changed", group=name, **_only(payload, "state", "previous", "reason"))
            elif subject == "incident":
                is_mild = payload["kind"] == "unusual" and not payload.get("urgent")
                emit = log.warning if payload["event"] == "opened" and not is_mild else log.info
                fields = _only(payload, "device", "kind", "outcome", "reason", "id")
                emit(f"incident_{payload['event']}", **fields)
            elif subject == "reset":
                log.warning("reset", **_only(payload, "group", "device", "by", "done", "detail"))
            elif self._debug and subject == "trust":
                log.debug("slot", group=name, **_only(payload, "state", "trust", "counts"))
            elif self._debug and subject == "device" and payload:
                log.debug("verdict", device=name, **_only(payload, "verdict", "reasons"))


def _only(payload: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: payload[key] for key in keys if key in payload}
