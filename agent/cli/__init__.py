"""The `hubtrust` command. Each subcommand is imported only when it is used, to spare memory."""

import importlib
import os

import click

from agent import __version__

COMMANDS = {
    "run": "Score live traffic on a broker.",
    "replay": "Score a capture or a CSV history, as fast as possible.",
    "learn": "Train the saved model on a history, for a warm start.",
    "record": "Save a broker's traffic as a capture.",
    "status": "Show the state of a running agent.",
    "doctor": "Check a set-up, and say how to mend it.",
    "reset": "Accept a device's reading as real, or forgive a group.",
    "confirm": "Say that a sensor with an unusual reading is wrong.",
    "ignore": "Stop watching a device, or list the ignored ones.",
    "unignore": "Watch an ignored device again.",
    "backup": "Copy the saved state, also while the agent runs.",
    "clear": "Remove a hub's topics and entities from the broker.",
    "fleet": "Roll up many hubs on a central broker.",
    "app": "Run as the Home Assistant app.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # The arrays are small, so numpy's thread pool would only cost memory and start-up time.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command: click.Command = getattr(
            importlib.import_module(f"{__name__}.commands.{cmd_name}"), cmd_name
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hubtrust")
def main() -> None:
    """Says whether the data on an IoT hub can be used for decisions, and if not, why."""
