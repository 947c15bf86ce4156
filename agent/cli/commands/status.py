"""`hubtrust status`."""

import contextlib
import time
from typing import Any

import click
from rich.live import Live

from agent.cli import options
from agent.cli.display import terminal, text
from agent.cli.status_model import Picture
from agent.engine import Topics
from agent.engine.fleet import TRANSIT_SECONDS
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings

LISTEN_SECONDS, LULL_SECONDS = 3.0, 0.3
# The wait for a sign of life covers the default slot, and no more than a person will sit through.
LONGEST_WAIT = 12.0


@click.command()
@options.hub_options
@options.broker_options
@click.option("--watch", is_flag=True, help="Keep the table up to date until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, a line a change.")
def status(watch: bool, as_json: bool, **flags: Any) -> None:
    """Show a hub's incidents, trusted values and groups, from what its agent has published."""
    settings = options.prepare(**flags)
    with options.plain_errors(BrokerError), OneShotClient(settings, "status") as client:
        picture = look(settings, client)
        if watch:
            with contextlib.suppress(KeyboardInterrupt):
                _watch(client, picture, as_json)
            return
        require_word(settings, picture)
        if as_json:
            click.echo(picture.as_json())
        else:
            terminal().print(picture.render())


def require_word(settings: Settings, picture: Picture) -> None:
    """Raise ClickException if the hub's agent has never been heard."""
    if picture.agent is None:
        others = f"; it knows {', '.join(sorted(picture.hubs)[:20])}" if picture.hubs else ""
        raise click.ClickException(
            text(
                f"{settings.broker_address} has no word from a hub named {settings.hub}"
                f"{others}. Is `hubtrust run` running, and may this login read its topics?"
            ).plain
        )


def look(settings: Settings, client: OneShotClient) -> Picture:
    picture = Picture(Topics(settings.prefix, settings.hub))
    client.subscribe([f"{picture.topics.root}/#", f"{settings.prefix}/+/status"])
    picture.take(client.listen(LISTEN_SECONDS, LULL_SECONDS))
    # A report also looks old where the clocks disagree, and then the next one settles it.
    deadline = time.monotonic() + min(picture.slot + TRANSIT_SECONDS, LONGEST_WAIT)
    while picture.agent == "stale" and time.monotonic() < deadline:
        picture.take(client.listen(LULL_SECONDS))
    return picture


def _watch(client: OneShotClient, picture: Picture, as_json: bool) -> None:
    console = terminal()
    if console.is_terminal and not as_json:
        with Live(picture.render(), console=console, auto_refresh=False) as live:
            while True:
                picture.take(client.listen(0.5))
                live.update(picture.render(), refresh=True)
    while True:
        shown = picture.agent
        if as_json:
            click.echo(picture.as_json())
        else:
            console.print(picture.render(), "")
        while not picture.take(client.listen(0.5)) and picture.agent == shown:
            continue
