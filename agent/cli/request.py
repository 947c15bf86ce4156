"""Sends a command to a running agent, and waits for its answer."""

import getpass
import secrets

import click
import msgspec

from agent.cli import options
from agent.engine import Reset, Topics
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings
from agent.wording import printable

ANSWER_SECONDS = 5.0


class _Notice(msgspec.Struct):
    request: str | None
    done: bool
    detail: str


def send(settings: Settings, command: Reset) -> str:
    """Return what the agent did, in words that are safe to print, or raise ClickException."""
    topics = Topics(settings.prefix, settings.hub)
    command = msgspec.structs.replace(command, by=_who(), request=secrets.token_hex(8))
    with options.plain_errors(BrokerError), OneShotClient(settings, "reset") as client:
        client.subscribe([topics.reset_notice])
        client.publish(topics.reset_command, msgspec.json.encode(command))
        for message in client.listen(ANSWER_SECONDS):
            try:
                notice = msgspec.json.decode(message.payload, type=_Notice)
            except (msgspec.MsgspecError, UnicodeError):
                continue
            if notice.request == command.request:
                if not notice.done:
                    raise click.ClickException(printable(notice.detail))
                return printable(notice.detail)
    raise click.ClickException(
        f"no answer from the hub {settings.hub}. Check that its agent runs, and that the broker's "
        f"ACL lets this login write {topics.reset_command} and read {topics.reset_notice}"
    )


def _who() -> str:
    try:
        return f"{getpass.getuser()[:60]} on the command line"
    except (KeyError, OSError):
        return "the command line"
