"""Notices a replay that judged nothing, and works out why."""

import itertools
from collections.abc import Iterable

from agent.engine import Engine, Publication
from agent.engine.queries import views
from agent.formats import Refusal
from agent.formats.decoders.native import TABLE_PREFIX
from agent.recordings import Message
from agent.service.event_log import EventLog
from agent.wording import counted, listing, printable

MAX_SAMPLED_MESSAGES = 200


class Coverage:
    def __init__(self) -> None:
        self.is_empty = True
        self.refusals: dict[str, str] = {}
        """The first example of each kind."""
        self._sample: list[Message] = []
        self._event_log = EventLog(debug=False)

    def sampled(self, messages: Iterable[Message]) -> Iterable[Message]:
        """The same messages, of which the first are kept as examples."""
        stream = iter(messages)
        self._sample = list(itertools.islice(stream, MAX_SAMPLED_MESSAGES))
        return itertools.chain(self._sample, stream)

    def refused(self, topic: str, refusal: Refusal) -> None:
        self._event_log.refused(topic, refusal)
        self.refusals.setdefault(refusal.kind, f"{_named(topic)}: {refusal.detail}")

    def observe(self, publications: list[Publication]) -> None:
        if self.is_empty and any(map(_is_judgement, publications)):
            self.is_empty = False

    def cause(self, engine: Engine) -> str:
        traffic = views.traffic(engine)
        inputs = engine.settings.inputs
        topics = dict.fromkeys(message.topic for message in self._sample)
        names = listing([_named(topic) for topic in topics])
        if refused := traffic["refused"]:
            kind = max(refused, key=refused.__getitem__)
            share = f"{refused[kind]:,} of {counted(engine.messages, 'message')}"
            cause = f"{share} had to be refused, as from {self.refusals[kind]}"
            if traffic["dropped"]:
                cause += "; raise that under [limits], or leave columns out with --column NAME="
        elif all(message.retain for message in self._sample):
            cause = "the messages are retained ones, of unknown age; record for longer"
        elif traffic["devices"]:
            cause = f"{counted(traffic['devices'], 'device')} appeared, but sent no measurement"
        elif inputs.include or inputs.exclude:
            cause = f"no device was recognised among {names}; check [inputs] include and exclude"
        else:
            cause = (
                f"no device was recognised in {names}; if such topics carry measurements, name "
                "them in [inputs] patterns"
            )
        return printable(f"nothing was judged: {cause}", 1000)


def _is_judgement(publication: Publication) -> bool:
    if publication.subject == "trust":
        return bool(publication.payload["heard"])
    return publication.subject == "incident"


def _named(topic: str) -> str:
    return repr(topic.removeprefix(TABLE_PREFIX)[:60])
