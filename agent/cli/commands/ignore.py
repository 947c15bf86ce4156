"""`hubtrust ignore`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.display import terminal, text
from agent.cli.request import send
from agent.cli.status_model import read_status, require_heard
from agent.engine import Reset
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings


@click.command()
@click.argument("devices", nargs=-1, metavar="[DEVICE]...")
@click.option("--list", "listing", is_flag=True, help="List the ignored devices; the default.")
@options.hub_options
@options.broker_options
def ignore(devices: tuple[str, ...], listing: bool, **flags: Any) -> None:
    """Stop watching devices, until `hubtrust unignore`. With none named, list the ignored ones.

    An ignored device has no trusted values and no incidents, and what was learned of it is dropped.
    """
    if devices and listing:
        raise click.UsageError("name devices to ignore, or give --list, but not both")
    settings = options.prepare(**flags)
    for device in devices:
        done = send(settings, Reset(device=device, action="ignore"))
        terminal().print(text(f"{device}: {done}."), soft_wrap=True)
    if not devices:
        _list(settings)


def _list(settings: Settings) -> None:
    with options.plain_errors(BrokerError), OneShotClient(settings, "ignore") as client:
        hub = read_status(settings, client)
    require_heard(settings, hub)
    if hub.agent != "online":
        click.echo("The agent is not running, so this is only its last word.", err=True)
    if not hub.ignored():
        click.echo("No device is ignored.", err=True)
    for device in hub.ignored():
        terminal().print(text(device), soft_wrap=True)
