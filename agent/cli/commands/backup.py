"""`hubtrust backup`."""

from pathlib import Path
from typing import Any

import click

from agent.cli import options
from agent.service.storage.backup import BackupError, back_up
from agent.wording import listing


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--allow-empty", is_flag=True, help="Succeed also if nothing is saved yet.")
@options.hub_options
@options.setting("state_dir", "DIR")
def backup(folder: Path, allow_empty: bool, **flags: Any) -> None:
    """Copy the saved state to FOLDER, also while the agent runs.

    To restore it, stop the agent and put FOLDER in the place of the state folder.
    """
    with options.plain_errors(BackupError):
        state = options.prepare(**flags).state_folder
        copies = back_up(state, folder)
    if copies:
        click.echo(f"Copied {listing([copy.name for copy in copies])} to {folder}.")
    elif not allow_empty:
        raise click.ClickException(f"{state} holds no saved state; check --state-dir and --hub")
