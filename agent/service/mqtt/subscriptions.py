"""Subscribes on one connection: reads the retained messages, and works round refusals."""

import time
from collections.abc import Generator, Sequence

import structlog
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from agent.service.mqtt.filters import EVERYTHING, Filters
from agent.service.mqtt.plain_client import PlainClient
from agent.service.mqtt.replays import Replays
from agent.wording import listing

log = structlog.get_logger()

# Mosquitto replays filter by filter, and once its queue for a client is full it silently drops
# the rest. So its own retained topic, asked for last, arrives exactly if all before it did.
SENTINEL = "$SYS/broker/version"
# Never subscribed to. Unsubscribing from it is answered behind all that was queued before.
BARRIER = "hubtrust-barrier"
# TCP's buffers grow with each burst, so a replay that overflowed often fits on a later attempt.
REPLAY_ATTEMPTS = 4
FIRST_RETRY, LAST_RETRY = 2.0, 60.0
REFUSAL_REMEDY = "allow that in the broker's ACL, or narrow inputs.subscribe"
LOSS = (
    "the broker dropped some retained messages, so devices that are known only by discovery may be "
    "missed; raise its max_queued_messages, or narrow inputs.subscribe"
)

Steps = Generator[None, None, None]


class Subscriptions:
    """`advance` takes the next step whose answer has come. Without `system`, `$SYS` is not asked.

    `settled` says that the first round is over, and `hearing` that it won some input.
    """

    def __init__(
        self, client: PlainClient, filters: Filters, replays: Replays, system: bool
    ) -> None:
        self.settled = self.hearing = self.replaying = False
        self.refusal: str | None = None
        self.loss: str | None = None
        self.asked_at: float | None = None
        self._client = client
        self._filters = filters
        self._replays = replays
        self._sentinel = [SENTINEL] if system else []
        self._system = filters.system if system else []
        self._sentinel_came = False
        self._steps = self._run()

    def advance(self) -> None:
        next(self._steps, None)

    def take_sentinel(self, payload: bytes, now: float) -> None:
        # Other brokers may replay in any order.
        if payload.startswith(b"mosquitto"):
            self._sentinel_came = True
            self.replaying = False
            self._replays.end(now)

    def _run(self) -> Steps:
        filters = self._filters
        refused = yield from self._subscribe(filters.wanted, self._system)
        fallback = filters.fallback if EVERYTHING in refused else []
        denied = (yield from self._subscribe(fallback)) if fallback else []
        stopgaps = [one for one in fallback if one not in denied]
        pause = FIRST_RETRY
        while refused:
            self._conclude(refused, denied, stopgaps)
            due = time.monotonic() + pause
            pause = min(2 * pause, LAST_RETRY)
            while time.monotonic() < due:
                yield
            refused = yield from self._subscribe(refused)
        if stopgaps:
            yield from self._await(self._client.unsubscribe(stopgaps)[1])
        self._conclude([], [], [])

    def _conclude(self, refused: list[str], denied: list[str], stopgaps: list[str]) -> None:
        granted = [one for one in self._filters.wanted if one not in refused] + stopgaps
        self.settled, self.hearing = True, not self._filters.inputs.isdisjoint(granted)
        refusal = None
        if refused:
            refusal = f"the broker refused the subscription to {listing(refused + denied, 5)}"
            if not self.hearing:
                refusal += ", so the agent is deaf"
            elif stopgaps:
                refusal += ", so only the usual base topics are read"
        if refusal and refusal != self.refusal:
            log.error(
                "subscription_refused", filters=refused, problem=refusal, remedy=REFUSAL_REMEDY
            )
        elif self.refusal and not refusal:
            log.info("subscription_granted")
        self.refusal = refusal

    def _subscribe(
        self, filters: list[str], optional: Sequence[str] = ()
    ) -> Generator[None, None, list[str]]:
        """Subscribe, see the replay through, and return those of `filters` that were refused."""
        for _ in range(REPLAY_ATTEMPTS):
            self._sentinel_came = False
            self.replaying = True
            self._replays.begin(time.monotonic())
            codes = yield from self._await(self._ask([*filters, *optional, *self._sentinel]))
            refused = [one for one, code in zip(filters, codes, strict=False) if code.is_failure]
            whole = yield from self._await_replay(expected=refused != filters)
            self.replaying = False
            self._replays.end(time.monotonic())
            if whole:
                return refused
        self.loss = LOSS
        log.error("retained_lost", problem=LOSS)
        return refused

    def _await_replay(self, expected: bool) -> Generator[None, None, bool]:
        """Wait for the end of a replay, and return False if part of it is known to be lost."""
        while expected and not (self._sentinel_came or self._replays.is_quiet(time.monotonic())):
            yield
        if not self._sentinel_came:
            # Silence may be no more than a stall.
            yield from self._await(self._client.unsubscribe(BARRIER)[1])
        if self._sentinel_came or not (expected and self._sentinel):
            return True
        # Either it was dropped, or this broker does not show it. Asked for alone, it tells which.
        yield from self._await(self._ask(self._sentinel))
        yield from self._await(self._client.unsubscribe(BARRIER)[1])
        return not self._sentinel_came

    def _ask(self, filters: Sequence[str]) -> int | None:
        # QoS 0, because Mosquitto has far less room for a replay at QoS 1.
        if not self._client.is_mqtt5:
            return self._client.subscribe([(one, 0) for one in filters])[1]
        options = SubscribeOptions(qos=0, retainAsPublished=True)
        return self._client.subscribe([(one, options) for one in filters])[1]

    def _await(self, mid: int | None) -> Generator[None, None, list[ReasonCode]]:
        self.asked_at = time.monotonic()
        while mid is None or mid not in self._client.answers:
            yield
        self.asked_at = None
        return self._client.answers.pop(mid)
