"""`hubtrust learn`."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from agent.cli import options, reading
from agent.cli.commands.replay import play
from agent.cli.display import table, terminal, text
from agent.engine.warm_start.learning import Outcome, Result, Study, study_settings
from agent.monitor.interface import TESTIFY_AFTER
from agent.recordings import Recording, RecordingError
from agent.recordings.merging import merged
from agent.service.storage.offline import stopped_engine
from agent.service.storage.store import StoreRefusedError
from agent.settings import Settings
from agent.wording import counted, duration

LEARNED = ("matched", "waiting")
WORDS: dict[Outcome, str] = {
    "matched": "learned",
    "waiting": "learned; not matched to a live device yet",
    "short": "left out: too few readings",
    "faulty": "left out: faulty for most of the history",
    "suspected": "left out: the live device is under suspicion",
    "other": "left out: the live field of that name is another quantity",
    "ignored": "left out: the device is ignored",
    "full": "left out: no room under [limits]",
}


@click.command()
@click.argument(
    "files",
    nargs=-1,
    required=True,
    metavar="FILE…",
    type=click.Path(path_type=Path, allow_dash=True),
)
@options.hub_options
@options.scoring_options
@options.setting("state_dir", "DIR")
@reading.reading_options
@options.log_option
def learn(files: tuple[Path, ...], **flags: Any) -> None:
    """Train the saved model on captures, logs or CSV histories. Stop the agent first.

    It sends nothing and forgives nothing. If it fails, the saved state is as it was.
    """
    choices = reading.take_choices(flags)
    settings = options.prepare(**flags)
    problems = reading.Problems()
    with (
        options.plain_errors(RecordingError, StoreRefusedError),
        stopped_engine(settings) as engine,
        contextlib.ExitStack() as stack,
    ):
        recordings = {}
        for file in dict.fromkeys(files):
            name = "-" if str(file) == "-" else file
            recording = Recording(name, settings.inputs, on_problem=problems.report, **choices)
            recordings[str(file)] = stack.enter_context(recording)
            reading.show(recording.describe(), on_stderr=False)
        study = Study(engine)
        with reading.progress(merged(recordings), [*recordings.values()], "Learning") as messages:
            quick = study_settings(settings)
            play(messages, quick, [study.observe], False, problems.report, study.start)
        problems.conclude()
        results = study.conclude()
        _show(results)
        if not any(result.outcome in LEARNED for result in results):
            raise click.ClickException(
                "nothing was learned, and the state is untouched. The history needs about a day "
                "of a quantity that is modelled, such as temperature or humidity"
            )
    _conclude([result for result in results if result.outcome in LEARNED], settings)


def _show(results: Sequence[Result]) -> None:
    rows = table("In the history", "Sound for", "Live", "Result")
    for origin, outcome, seconds, live in sorted(results, key=lambda result: result.origin):
        names = (f"{each.device}: {each.field.name}" if each else "" for each in (origin, live))
        rows.add_row(text(next(names)), duration(seconds), text(next(names)), WORDS[outcome])
    if results:
        terminal().print(rows)


def _conclude(learned: Sequence[Result], settings: Settings) -> None:
    lines = ["", f"Learned {counted(len(learned), 'field')} into {settings.state_folder}."]
    if waiting := sum(result.outcome == "waiting" for result in learned):
        lines.append(
            f"{waiting:,} of them could not be matched yet. Each is used if a device with a like "
            f"name reports within {duration(settings.forget_after)} of running. Where the names "
            "differ, map the history's to the live one in [inputs.aliases], and learn again."
        )
    if max(result.seconds for result in learned) < TESTIFY_AFTER:
        lines.append(f"Estimates need {duration(TESTIFY_AFTER)} of readings, and this has less.")
    for line in lines:
        terminal().print(text(line, 1000), soft_wrap=True)
