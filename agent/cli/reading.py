"""What the commands that read recordings share: flags, checks, warnings and a progress bar."""

import contextlib
import io
import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from agent.cli import options
from agent.recordings import Description, Message, Recording
from agent.recordings.choices import MAX_SIZE
from agent.wording import duration, printable

MAX_PROBLEMS_SHOWN = 20
CHUNK = 2000
STRAY_SECONDS = 3600.0
CHOICES = ("date_order", "decimal", "encoding", "timezone", "units", "columns", "max_size")

Timed = tuple[float, str, bytes, bool]


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    for pair in given:
        if not pair.rpartition("=")[0]:
            raise click.BadParameter(f"{pair!r} needs a name, then =, then what it is to be")
    return {name.strip(): new.strip() for name, _, new in (p.rpartition("=") for p in given)}


_OPTIONS = (
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="How a CSV means 01/02/2026."
    ),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="How a CSV means 1,234."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, if it is not Unicode."),
    click.option("--timezone", metavar="ZONE", help="The zone of a CSV's times, as Europe/Berlin."),
    click.option(
        "--unit",
        "units",
        metavar="NAME=UNIT",
        multiple=True,
        callback=_pairs,
        help="The unit of a CSV's device or field; NAME may be a shell pattern.",
    ),
    click.option(
        "--column",
        "columns",
        metavar="OLD=NEW",
        multiple=True,
        callback=_pairs,
        help="Read a CSV's column as if it had another heading; OLD= leaves it out.",
    ),
    click.option(
        "--max-size",
        metavar="MB",
        type=click.FloatRange(min=0, min_open=True),
        default=MAX_SIZE,
        help=f"The largest table or log to hold in memory; {MAX_SIZE} if unset.",
    ),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def take_choices(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags of `reading_options`, and return them as keywords for a `Recording`."""
    return {name: flags.pop(name) for name in CHOICES}


def show(description: Description, on_stderr: bool) -> None:
    stream = sys.stderr if on_stderr else sys.stdout
    # Names and units need not fit the terminal's character set.
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    print(*description.lines(), "", sep="\n", file=stream, flush=True)


class Problems:
    def __init__(self) -> None:
        self.count = 0

    def report(self, problem: str) -> None:
        self.count += 1
        if self.count <= MAX_PROBLEMS_SHOWN:
            click.echo(f"Warning: {printable(problem, 1000)}", err=True)

    def conclude(self) -> None:
        if self.count > MAX_PROBLEMS_SHOWN:
            click.echo(f"Warning: and {self.count - MAX_PROBLEMS_SHOWN:,} more", err=True)


@contextlib.contextmanager
def progress(
    messages: Iterable[Message], recordings: Sequence[Recording], label: str, wanted: bool = True
) -> Iterator[Iterable[Message]]:
    """Yield the recordings' messages, behind a progress bar if a person is watching."""
    if not (wanted and sys.stderr.isatty()):
        yield messages
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=len(recordings))

        def watched() -> Iterator[Message]:
            stream = iter(messages)
            while chunk := list(itertools.islice(stream, CHUNK)):
                yield from chunk
                bar.update(task, completed=sum(recording.progress for recording in recordings))

        yield watched()


def without_stray_times(
    messages: Iterator[Timed], on_problem: Callable[[str], None]
) -> Iterator[Timed]:
    """Redate a lone message from the future, which would pull all later ones into its slot."""
    held: Timed | None = None
    now = -math.inf
    for message in messages:
        time = message[0]
        if held is not None:
            if held[0] - time > STRAY_SECONDS:
                on_problem(
                    f"the message on {held[1]} with tst {held[0]:.0f} is dated "
                    f"{duration(held[0] - time)} after the next one, and was counted beside it"
                )
                held = (time, *held[1:])
            yield held
            now = held[0]
            held = None
        if time - now > STRAY_SECONDS:
            held = message
        else:
            now = time if time > now else now
            yield message
    if held is not None:
        yield held


def check_report_path(report: Path, recording: Path) -> None:
    if not report.parent.is_dir():
        raise options.SetUpError(f"cannot write the report {report}: its folder does not exist")
    if report.resolve() == recording.resolve():
        raise options.SetUpError(f"the report would overwrite the recording {recording}")
