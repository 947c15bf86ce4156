"""`hubtrust reset`."""

import getpass
import secrets
from typing import Any

import click
import msgspec

from agent.cli import options
from agent.engine import Reset, Topics
from agent.service.client import BrokerError
from agent.service.visit import Visit
from agent.wording import printable

ANSWER_SECONDS = 5.0


class _Notice(msgspec.Struct):
    request: str | None
    done: bool
    detail: str


@click.command()
@click.argument("name", required=False, metavar="[GROUP]")
@click.option("--group", metavar="NAME", help="Forgive this group and its devices.")
@click.option("--device", metavar="ID", help="Forgive this device, or forget it if it is gone.")
@options.hub_options
@options.broker_options
def reset(name: str | None, group: str | None, device: str | None, **flags: Any) -> None:
    """Forgive a group or a device, once the cause of the distrust is dealt with."""
    if sum(target is not None for target in (name, group, device)) != 1:
        raise click.UsageError("name one target, such as --group all or --device porch")
    settings = options.prepare(**flags)
    topics = Topics(settings.prefix, settings.hub)
    command = Reset(group or name, device, by=_who(), request=secrets.token_hex(8))
    with options.plain_errors(BrokerError), Visit(settings, "reset") as visit:
        visit.subscribe([topics.reset_notice])
        visit.publish(topics.reset_command, msgspec.json.encode(command))
        for message in visit.listen(ANSWER_SECONDS):
            try:
                notice = msgspec.json.decode(message.payload, type=_Notice)
            except (msgspec.MsgspecError, UnicodeError):
                continue
            if notice.request == command.request:
                if not notice.done:
                    raise click.ClickException(printable(notice.detail))
                click.echo(
                    f"Reset {printable(group or name or device or '')}: {printable(notice.detail)}."
                )
                return
    raise click.ClickException(
        f"no answer from the hub {settings.hub}. Check that its agent runs, and that the broker's "
        f"ACL lets this login write {topics.reset_command} and read {topics.reset_notice}"
    )


def _who() -> str:
    try:
        return f"{getpass.getuser()[:60]} on the command line"
    except (KeyError, OSError):
        return "the command line"
