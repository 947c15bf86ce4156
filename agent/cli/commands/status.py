"""`hubtrust status`."""

import contextlib
from typing import Any

import click
from rich.live import Live

from agent.cli import options
from agent.cli.display import terminal
from agent.cli.status_model import HubStatus, read_status, require_heard
from agent.cli.status_tables import render
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient


@click.command()
@options.hub_options
@options.broker_options
@click.option("--watch", is_flag=True, help="Keep the table up to date until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, a line a change.")
def status(watch: bool, as_json: bool, **flags: Any) -> None:
    """Show a hub's incidents, trusted values and groups, from what its agent has published."""
    settings = options.prepare(**flags)
    with options.plain_errors(BrokerError), OneShotClient(settings, "status") as client:
        hub = read_status(settings, client)
        if watch:
            with contextlib.suppress(KeyboardInterrupt):
                _watch(client, hub, as_json)
            return
        require_heard(settings, hub)
        if as_json:
            click.echo(hub.as_json())
        else:
            terminal().print(render(hub))


def _watch(client: OneShotClient, hub: HubStatus, as_json: bool) -> None:
    console = terminal()
    if console.is_terminal and not as_json:
        with Live(render(hub), console=console, auto_refresh=False) as live:
            while True:
                hub.take(client.listen(0.5))
                live.update(render(hub), refresh=True)
    while True:
        shown = hub.agent
        if as_json:
            click.echo(hub.as_json())
        else:
            console.print(render(hub), "")
        while not hub.take(client.listen(0.5)) and hub.agent == shown:
            continue
