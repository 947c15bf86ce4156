"""`hubtrust unignore`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.display import terminal, text
from agent.cli.request import send
from agent.engine import Reset


@click.command()
@click.argument("devices", nargs=-1, required=True, metavar="DEVICE...")
@options.hub_options
@options.broker_options
def unignore(devices: tuple[str, ...], **flags: Any) -> None:
    """Watch ignored devices again. Each is learned afresh from its next report."""
    settings = options.prepare(**flags)
    for device in devices:
        done = send(settings, Reset(device=device, action="unignore"))
        terminal().print(text(f"{device}: {done}."), soft_wrap=True)
