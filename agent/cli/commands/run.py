"""`hubtrust run`."""

import gc
from typing import Any

import click

from agent.cli import options
from agent.engine import Engine
from agent.service.runner import Agent
from agent.service.storage.persistence import EngineMaker
from agent.service.storage.store import StoreRefusedError
from agent.service.web.dashboard import Mode
from agent.settings import Settings

# A slot or a save makes thousands of objects and next to no cycles. Python's default is 700.
OBJECTS_BETWEEN_COLLECTIONS = 20_000


@click.command()
@options.run_options
def run(**flags: Any) -> None:
    """Score live traffic on a broker, and publish trust, alerts and trusted values."""
    serve(options.prepare(**flags), Engine, "hub")


def serve(settings: Settings, make: EngineMaker, mode: Mode) -> None:
    with options.plain_errors(StoreRefusedError):
        agent = Agent(settings, make, mode)
        if settings.web_address is not None:
            from agent.service.web import start_web

            start_web(settings, agent.dashboard, agent.health.note_web_problem)
    # What the imports made lives for ever, so the collector need not look at it again.
    gc.collect()
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    agent.run()
