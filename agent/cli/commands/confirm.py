"""`hubtrust confirm`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.request import send
from agent.engine import Reset
from agent.wording import printable


@click.command()
@click.argument("name", required=False, metavar="DEVICE")
@click.option("--device", metavar="ID", help="The same as DEVICE, as `reset` writes it.")
@options.hub_options
@options.broker_options
def confirm(name: str | None, device: str | None, **flags: Any) -> None:
    """Say that a sensor with an unusual reading is wrong, so that an estimate stands in.

    If the reading is real, or to take this back, use `hubtrust reset --device`.
    """
    if (name is None) == (device is None):
        raise click.UsageError("name one device, as in `hubtrust confirm porch`")
    target = device if name is None else name
    done = send(options.prepare(**flags), Reset(device=target, action="confirm"))
    click.echo(f"{printable(target or '')}: {done}.")
