"""`hubtrust reset`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.commands import send
from agent.engine import Reset
from agent.released import former_names
from agent.wording import printable


@click.command()
@click.argument("name", required=False, metavar="[GROUP]")
@click.option("--group", metavar="NAME", help="Forgive this group and its devices.")
@click.option("--device", metavar="ID", help="Accept this device, or forget it if it is gone.")
@options.hub_options
@options.broker_options
def reset(name: str | None, group: str | None, device: str | None, **flags: Any) -> None:
    """Forgive a group or a device, once the cause of the distrust is dealt with."""
    if sum(target is not None for target in (name, group, device)) != 1:
        raise click.UsageError("name one target, such as --group all or --device porch")
    done = send(options.prepare(**flags), Reset(group or name, device))
    click.echo(f"Reset {printable(group or name or device or '')}: {done}.")


__getattr__ = former_names(__name__)
