"""Carries messages from the threads that read Home Assistant to the one that decodes them."""

import itertools
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future

from agent.formats.home_assistant import messages

# Beyond this backlog only the latest message of each topic is kept, which bounds a flood.
MAX_BACKLOG = 5000
# So many are handed over at once, so that the broker never waits for long.
MAX_BATCH = 500

Message = tuple[str, bytes, bool]


class Inbox:
    """A message is a topic, a payload and whether it comes from a snapshot.

    While it `is_held`, only the latest of each topic is kept: old states would pass for new ones.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self.is_held = False
        self._wake = wake
        self._lock = threading.Lock()
        self._waiting: dict[int | str, tuple[Message, Future[list[str]] | None]] = {}
        self._numbers = itertools.count()

    def put(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self._put((topic, payload, retain), None)

    def put_inventory(self, payload: bytes) -> Future[list[str]]:
        """The future gives the entities that the decoder then wants to hear of."""
        wanted: Future[list[str]] = Future()
        self._put((messages.INVENTORY, payload, False), wanted)
        return wanted

    def deliver(
        self, receive: Callable[[str, bytes, bool], None], wanted: Callable[[], Collection[str]]
    ) -> int:
        """Pass on a batch, and return its size."""
        with self._lock:
            keys = list(itertools.islice(self._waiting, MAX_BATCH))
            batch = [self._waiting.pop(key) for key in keys]
            if self._waiting:
                self._wake()
        for message, answer in batch:
            receive(*message)
            if answer is not None:
                answer.set_result(list(wanted()))
        return len(batch)

    def _put(self, message: Message, answer: Future[list[str]] | None) -> None:
        with self._lock:
            if not self._waiting:
                self._wake()
            has_room = len(self._waiting) < MAX_BACKLOG and not self.is_held
            key = next(self._numbers) if has_room else message[0]
            self._waiting.pop(key, None)
            self._waiting[key] = message, answer
