"""`hubtrust fleet`."""

from typing import Any

import click

from agent.cli import options
from agent.cli.commands.run import serve
from agent.engine.fleet import FleetEngine, fleet_settings


@click.command()
@options.config_option
@options.setting("site", "NAME")
@options.broker_options
@options.setting("slot", "SECONDS")
@options.serving_options
@options.log_option
def fleet(**flags: Any) -> None:
    """Roll up the hubs that bridge to a central broker, and publish the site's state.

    The site is usable only while every hub is. `hubtrust status --hub site` shows it.
    """
    serve(fleet_settings(options.prepare(**flags)), FleetEngine, "fleet")
