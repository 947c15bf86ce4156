"""`hubtrust reset`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.request import send
from agent.engine import MAX_HOURS, Reset
from agent.wording import printable


def _hours(_context: click.Context, _option: click.Parameter, hours: float | None) -> float | None:
    if hours is not None and not 0 < hours <= MAX_HOURS:
        raise click.BadParameter(f"must be above 0 and at most {MAX_HOURS}, not {hours:g}")
    return hours


@click.command()
@click.argument("name", required=False, metavar="[GROUP]")
@click.option("--group", metavar="NAME", help="Forgive this group and its devices.")
@click.option("--device", metavar="ID", help="Accept this device, or forget it if it is gone.")
@click.option(
    "--hours",
    type=float,
    metavar="N",
    callback=_hours,
    help="Accept the device's reading for so long only, as for a stove or a party.",
)
@options.hub_options
@options.broker_options
def reset(
    name: str | None, group: str | None, device: str | None, hours: float | None, **flags: Any
) -> None:
    """Accept a device's reading as real, or forgive a group once the cause is dealt with."""
    if sum(target is not None for target in (name, group, device)) != 1:
        raise click.UsageError("name one target, such as --group all or --device porch")
    if hours is not None and device is None:
        raise click.UsageError("--hours needs --device; a group cannot be forgiven for a while")
    done = send(options.prepare(**flags), Reset(group or name, device, hours=hours))
    click.echo(f"Reset {printable(group or name or device or '')}: {done}.")
