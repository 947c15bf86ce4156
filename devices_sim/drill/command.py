"""`hubtrust-sim drill`."""

import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click
import msgspec

from agent.cli import options, reading
from agent.cli.commands import replay
from agent.recordings import Recording, RecordingError
from agent.settings import MonitorMode, Settings
from agent.wording import counted, listing, printable
from devices_sim.drill import report as html
from devices_sim.drill import terminal
from devices_sim.drill.heaters import HEATERS
from devices_sim.drill.history import TOLERANCES, DecodedHistory, Sensor, read_history
from devices_sim.drill.plan import MAX_DEFAULT_EPISODES
from devices_sim.drill.results import Part, Results
from devices_sim.drill.run import DEFAULT_TRIALS, Drill, Scope
from devices_sim.drill.workers import default_jobs
from devices_sim.errors import SimulatorError

MAX_TRIALS = 200  # each holds its stretch in memory


# The file and all flags about reading and scoring are replay's own, so the two cannot drift apart.
@click.command(params=[p for p in replay.replay.params if p.name not in ("as_json", "report")])
@click.option("--json", "as_json", is_flag=True, help="Print the results as one JSON object.")
@click.option(
    "--report", type=click.Path(path_type=Path, dir_okay=False), help="Write an HTML page."
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Of all episodes.")
@click.option(
    "--part",
    "parts",
    multiple=True,
    type=click.Choice([part.value for part in Part]),
    help="Play only this; may be repeated.  [default: all]",
)
@click.option(
    "--episodes",
    type=click.IntRange(1, 1000),
    metavar="N",
    help="For each sensor and kind of fault.  "
    f"[default: 1 to {MAX_DEFAULT_EPISODES}, by the history's length]",
)
@click.option(
    "--trials",
    type=click.IntRange(1, MAX_TRIALS),
    default=DEFAULT_TRIALS,
    metavar="N",
    help="Stretches of days in which one room goes through each change, and each thermostat case.",
)
@click.option(
    "--heater",
    "heaters",
    multiple=True,
    type=click.Choice([*HEATERS, "all"]),
    default=Scope.heaters,
    help="What the thermostat runs; may be repeated.",
)
@click.option("--room-mate", is_flag=True, help="In trials, give the room a second sensor.")
@click.option(
    "--only",
    multiple=True,
    metavar="PATTERN",
    help="Try only these and their rooms: DEVICE or DEVICE:FIELD, with * and ? as wildcards.",
)
@click.option("--skip", multiple=True, metavar="PATTERN", help="Leave these out.")
@click.option(
    "--jobs",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Processes that play episodes.  [default: one for each core]",
)
def drill(
    file: Path,
    as_json: bool,
    report: Path | None,
    seed: int,
    parts: tuple[str, ...],
    episodes: int | None,
    trials: int,
    heaters: tuple[str, ...],
    room_mate: bool,
    only: tuple[str, ...],
    skip: tuple[str, ...],
    jobs: int | None,
    **flags: Any,
) -> None:
    """Add faults, attacks and real changes to your own history, and see what hubtrust does.

    FILE is anything that `hubtrust replay` reads, and covers six days or more. No saved state and
    no broker is touched.
    """
    choices = reading.take_choices(flags)
    settings = options.prepare(**flags)
    if settings.monitor is MonitorMode.EXTERNAL:
        raise options.SetUpError("a drill tests the built-in monitor; add --monitor both")
    if report is not None:
        reading.check_report_path(report, file)
    scope = Scope(
        parts=frozenset(map(Part, parts) if parts else Part),
        episodes=episodes,
        trials=trials,
        heaters=tuple(name for name in HEATERS if {name, "all"} & set(heaters)),
        room_mate=room_mate,
        seed=seed,
    )
    history = _read(file, settings, choices, as_json)
    planned = Drill(history, settings, _chosen(history, only, skip), scope)
    results = _run(planned, jobs or default_jobs())
    if as_json:
        sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(results)) + b"\n")
    else:
        terminal.show(results)
    if report is not None:
        try:
            report.write_text(html.render(results), encoding="utf-8")
        except OSError as error:
            raise SimulatorError(f"cannot write the report {report}: {error.strerror}") from None
        click.echo(f"The report is in {report}", err=True)


def _read(file: Path, settings: Settings, choices: dict[str, Any], as_json: bool) -> DecodedHistory:
    problems = reading.Problems()
    path = "-" if str(file) == "-" else file
    with (
        options.plain_errors(RecordingError),
        Recording(path, settings.inputs, **choices, on_problem=problems.report) as recording,
    ):
        reading.show(recording.describe(), on_stderr=as_json)
        with reading.progress(recording, [recording], "Reading") as messages:
            dated = reading.without_stray_times(iter(messages), problems.report)
            history = read_history(dated, settings)
    problems.conclude()
    return history


def _chosen(history: DecodedHistory, only: Sequence[str], skip: Sequence[str]) -> list[Sensor]:
    if not history.days:
        raise SimulatorError("no device was recognised; name your topics in [inputs] patterns")
    if not history.sensors:
        raise SimulatorError(
            f"the history has none of {listing(list(TOLERANCES), 4)}; give another quantity a "
            "tolerance under [checks.tolerances] to drill it"
        )

    def matching(pattern: str) -> set[Sensor]:
        found = {
            sensor
            for sensor in history.sensors
            for name in (sensor.id.device, str(sensor.id))
            if name == pattern or fnmatchcase(name, pattern)
        }
        if not found:
            names = listing([printable(str(sensor.id)) for sensor in history.sensors], 8)
            raise click.UsageError(f"No sensor matches {pattern!r}. There are {names}.")
        return found

    wanted = set().union(*map(matching, only or ["*"])).difference(*map(matching, skip))
    if not wanted:
        raise click.UsageError("--skip leaves no sensor to drill.")
    return [sensor for sensor in history.sensors if sensor in wanted]


def _run(planned: Drill, jobs: int) -> Results:
    counts = {"episode": len(planned.episodes), "trial": len(planned.changes) + len(planned.loops)}
    played = [counted(count, noun) for noun, count in counts.items() if count]
    words = f"Playing {listing(played) or 'the history'}"
    if not sys.stderr.isatty():
        click.echo(f"{words}.", err=True)
    with terminal.progress_bar() as bar:
        task = bar.add_task(words, total=planned.seconds or None)
        return planned.run(jobs, lambda seconds: bar.advance(task, seconds))
