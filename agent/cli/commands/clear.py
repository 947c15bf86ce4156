"""`hubtrust clear`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.status_model import read_status
from agent.engine import Engine
from agent.service.homeassistant import Discovery
from agent.service.homeassistant.removal import last_words, parse
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.service.mqtt.wire import encode
from agent.settings import Settings
from agent.wording import counted, listing, printable

LISTEN_SECONDS, LULL_SECONDS = 30.0, 0.5


@click.command()
@options.hub_options
@options.broker_options
@click.option("--force", is_flag=True, help="Go ahead even if the agent still seems to run.")
def clear(force: bool, **flags: Any) -> None:
    """Remove a hub's retained topics from the broker, and its entities from Home Assistant.

    Stop its agent first. The saved state is not touched.
    """
    settings = options.prepare(**flags)
    engine = Engine(settings, 0.0)
    cleared = set[str]()
    topics = engine.topics
    discovery = Discovery(engine)
    filters = [f"{topics.root}/#", *filter(discovery.owns, discovery.subscriptions())]
    with options.plain_errors(BrokerError):
        if not force:
            _refuse_if_running(settings)
        # A broker may cut a long replay short, and an ACL refuses without a word. So it is asked
        # again until nothing new comes.
        while (found := _retained(settings, filters)).keys() - cleared:
            with OneShotClient(settings, "clear") as client:
                # A fleet retires a hub with its status, and must hear nothing of it afterwards.
                for topic in sorted(found, key=lambda one: one == topics.status):
                    config = parse(found[topic]) if discovery.owns(topic) else None
                    steps = last_words(config) if config else [None]
                    client.retain((topic, encode(step)) for step in steps)
            cleared |= found.keys()
    if found:
        raise click.ClickException(
            f"the broker still holds {printable(listing(sorted(found)))}. "
            "Use a login that may write there, such as the agent's"
        )
    if not cleared:
        click.echo(f"The broker shows this login no topic of a hub named {settings.hub}.")
        return
    click.echo(f"Cleared {counted(len(cleared), 'topic')} of the hub {settings.hub}.")


def _refuse_if_running(settings: Settings) -> None:
    with OneShotClient(settings, "clear") as client:
        if read_status(settings, client).agent == "online":
            raise click.ClickException(
                f"the agent of the hub {settings.hub} is running, and would publish all again. "
                "Stop it first; if it is gone, add --force"
            )


def _retained(settings: Settings, filters: list[str]) -> dict[str, bytes]:
    with OneShotClient(settings, "clear") as client:
        if refused := client.subscribe(filters):
            raise click.ClickException(f"the broker refused the filter {listing(refused)}")
        messages = client.listen(LISTEN_SECONDS, LULL_SECONDS)
        return {one.topic: one.payload for one in messages if one.retain and one.payload}
