"""`hubtrust run`."""

from typing import Any

import click

from agent.cli import options
from agent.engine import Engine
from agent.service.runner import Agent
from agent.service.storage.persistence import EngineMaker
from agent.service.storage.store import StoreRefusedError
from agent.service.web import start_web
from agent.service.web.dashboard import Mode
from agent.settings import Settings


@click.command()
@options.run_options
def run(**flags: Any) -> None:
    """Score live traffic on a broker, and publish trust, alerts and trusted values."""
    serve(options.prepare(**flags), Engine, "hub")


def serve(settings: Settings, make: EngineMaker, mode: Mode) -> None:
    with options.plain_errors(StoreRefusedError):
        agent = Agent(settings, make, mode)
        if settings.web_address is not None:
            start_web(settings, agent.dashboard, agent.health.note_web_problem)
    agent.run()
