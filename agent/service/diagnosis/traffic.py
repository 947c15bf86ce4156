"""Listens as the agent would, and says what is amiss with the traffic."""

import contextlib
import time
from collections.abc import Iterator
from fnmatch import fnmatchcase

from agent.formats.patterns import TopicPattern
from agent.service.diagnosis.fields import check_units
from agent.service.diagnosis.findings import TRAFFIC, Finding
from agent.service.diagnosis.survey import Survey
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import MonitorMode, Settings
from agent.wording import counted, duration, listing

SILENCE_REMEDY = (
    "Listen longer with --listen SECONDS, since battery devices may report only hourly. If it "
    "stays silent, check that the broker's ACL lets the senders write there and this login read: "
    "Mosquitto enforces both without a word"
)
LIMIT_REMEDY = "Mend the sender, or raise the limit under [limits] if such messages are genuine"
PAYLOAD_REMEDY = "Mend the sender, or leave its device out with inputs.exclude"
BUG_REMEDY = "This is a mistake in hubtrust; please report it with a capture from `hubtrust record`"


def check_traffic(
    settings: Settings, client: OneShotClient, survey: Survey, seconds: float
) -> Iterator[Finding]:
    filters = survey.router.subscriptions()
    survey.watch(_expected_filters(settings))
    refused = client.subscribe(filters)
    if refused:
        yield TRAFFIC.failed(
            f"the broker refused the subscription to {listing(refused)}",
            "Allow it in the broker's ACL, or narrow inputs.subscribe",
        )
    if not seconds:
        yield TRAFFIC.skipped("--listen is 0")
        return
    began = time.monotonic()
    with contextlib.suppress(KeyboardInterrupt):
        for message in client.listen(seconds):
            survey.take(message.topic, message.payload, message.retain, message.timestamp)
    span = duration(min(seconds, time.monotonic() - began))
    survey.finish(time.monotonic())
    if not survey.messages:
        yield TRAFFIC.warning(f"nothing arrived on {listing(filters)} in {span}", SILENCE_REMEDY)
        return
    heard = f"{counted(survey.messages, 'message')} in {span}"
    if survey.devices:
        yield TRAFFIC.ok(f"{heard}, with readings of {counted(len(survey.devices), 'device')}")
    else:
        yield TRAFFIC.warning(f"{heard}, but no device's readings", SILENCE_REMEDY)
    if silent := [one for one in survey.silent if one not in refused]:
        yield TRAFFIC.warning(f"nothing arrived on {listing(silent, 10)}", SILENCE_REMEDY)
    yield from _check_messages(survey)
    yield from check_units(survey)
    yield from _check_verdicts(settings, survey)
    yield from _check_groups(settings, survey)


def _expected_filters(settings: Settings) -> list[str]:
    """The filters on which the settings say that something is due."""
    inputs = settings.inputs
    topics = [*inputs.patterns]
    if "data_topic" in inputs.model_fields_set:
        topics.append(inputs.data_topic)
    if settings.monitor is MonitorMode.EXTERNAL or "verdict_topic" in inputs.model_fields_set:
        topics.append(inputs.verdict_topic)
    bases = [f"{base}/#" for named in inputs.base_topics.values() for base in named]
    return [*inputs.subscribe, *bases, *(TopicPattern(topic).filter for topic in topics)]


def _check_messages(survey: Survey) -> Iterator[Finding]:
    for kind, (topic, refusal) in survey.refused.items():
        remedy = LIMIT_REMEDY if refusal.over_limit else PAYLOAD_REMEDY
        yield TRAFFIC.warning(
            f"{counted(survey.refusals[kind], 'message')} refused as {kind}, "
            f"first on {topic}: {refusal.detail}",
            BUG_REMEDY if kind == "decoder_error" else remedy,
        )
    for note in survey.router.notes():
        problem, _, remedy = note.rpartition(". ")
        yield TRAFFIC.warning(problem or note, remedy if problem else "See docs/formats.md")
    if survey.unrecognised:
        yield TRAFFIC.warning(
            f"{counted(len(survey.unrecognised), 'topic')} not recognised, as listed below",
            "If one carries measurements, add its shape to inputs.patterns, such as "
            '"farm/<id>/<field>", or its gateway\'s base to inputs.base_topics. Others do no harm',
        )


def _check_verdicts(settings: Settings, survey: Survey) -> Iterator[Finding]:
    if settings.monitor is MonitorMode.BUILTIN:
        if survey.judged:
            yield TRAFFIC.warning(
                "an external monitor sends verdicts, which monitor = builtin ignores",
                "Use --monitor both to count them",
            )
        return
    reporting = {name for name, device in survey.devices.items() if device.fresh}
    if unheard := sorted(survey.judged - survey.devices.keys()):
        yield TRAFFIC.warning(
            f"the monitor judges {listing(unheard)}, from which no data arrived",
            "Have the monitor use the ids listed below, or join the names in inputs.aliases; "
            "and check that the broker's ACL lets this login read the data",
        )
    unjudged = sorted(reporting - survey.judged)
    if settings.monitor is MonitorMode.EXTERNAL and survey.judged and unjudged:
        yield TRAFFIC.warning(
            f"no verdict arrived for {listing(unjudged)}, whose readings count as undecided",
            "Have the monitor judge them, or use --monitor both",
        )


def _check_groups(settings: Settings, survey: Survey) -> Iterator[Finding]:
    names = {*survey.devices, *survey.judged}
    empty = [
        group
        for group, own in settings.groups.items()
        if own.devices
        and not any(name == one or fnmatchcase(name, one) for one in own.devices for name in names)
    ]
    if names and empty:
        yield TRAFFIC.warning(
            f"no device that was heard belongs to the group {listing(empty)}",
            "Compare its `devices` with the ids listed below; letter case matters",
        )
