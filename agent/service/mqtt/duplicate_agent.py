"""Notices other writers on the agent's topics, and names those that are agents too."""

import math
import secrets
import socket

import msgspec
import structlog

from agent.engine import Publication, Topics
from agent.service.logs import Throttle
from agent.settings import Settings
from agent.wording import printable

log = structlog.get_logger()

# Two agents provoke each other in every slot, and answer at most this often.
INTRODUCTION_SECONDS = 5.0
# An agent that has missed this many turns to introduce itself is gone.
MISSED_TURNS = 3
MAX_BYTES = 1000


class _Introduction(msgspec.Struct):
    """`run` is random, since two agents may have all else in common."""

    run: str
    client_id: str
    host: str


class DuplicateAgents:
    """MQTT does not say who published, so an agent that meets a foreign write introduces itself.

    `other_agent` describes such an agent, and `foreign` is the last foreign write's topic and time.
    """

    def __init__(self, settings: Settings, client_id: str) -> None:
        self.other_agent: str | None = None
        self.foreign = ("", -math.inf)
        self._topic = Topics(settings.prefix, settings.hub).probe
        self._self = _Introduction(secrets.token_hex(8), client_id, socket.gethostname())
        self._patience = MISSED_TURNS * (INTRODUCTION_SECONDS + settings.slot / settings.time_scale)
        self._introduced = self._heard = -math.inf
        self._provoked = False
        self._throttle = Throttle(burst=1)

    def note_foreign_write(self, topic: str, now: float) -> None:
        self._provoked = True
        if self.other_agent is None:
            self.foreign = (topic, now)
            if (extra := self._throttle.admit("foreign")) is not None:
                log.warning("foreign_write", topic=topic, **extra)

    def note_probe(self, payload: bytes, now: float) -> None:
        try:
            other = msgspec.json.decode(payload[:MAX_BYTES], type=_Introduction)
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            return  # the doctor's probes are not introductions
        if other.run == self._self.run:
            return
        is_new = self.other_agent is None
        self._heard = now
        self.other_agent = f"{printable(other.client_id, 100)} on {printable(other.host, 100)}"
        if is_new:
            self.foreign, self._provoked, self._introduced = ("", -math.inf), True, -math.inf
            if (extra := self._throttle.admit("twin")) is not None:
                remedy = "stop one of the two, or give each its own hub name"
                log.error("twin_found", twin=self.other_agent, remedy=remedy, **extra)

    def note_offline(self) -> None:
        """Take an `offline` that this agent has not said."""
        self._heard = -math.inf

    def has_left(self, now: float) -> bool:
        """Say, once, that the other agent is gone."""
        if self.other_agent is None or now - self._heard < self._patience:
            return False
        self.other_agent = None
        return True

    def introductions(self, now: float) -> list[Publication]:
        if not self._provoked or now - self._introduced < INTRODUCTION_SECONDS:
            return []
        self._provoked = False
        self._introduced = now
        payload = msgspec.structs.asdict(self._self)
        return [Publication("other", "", self._topic, payload, 0.0, retain=False)]
