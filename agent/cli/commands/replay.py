"""`hubtrust replay`."""

import itertools
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
import msgspec

from agent.cli import options, reading
from agent.cli.coverage import Coverage
from agent.engine import Engine, Publication
from agent.engine.queries import views
from agent.recordings import Recording, RecordingError
from agent.service.event_log import EventLog
from agent.settings import Settings
from agent.wording import printable

LINES_IN_A_WRITE = 100

Sink = Callable[[list[Publication]], None]


@click.command()
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@options.hub_options
@options.scoring_options
@click.option("--json", "as_json", is_flag=True, help="Print each message that would be published.")
@click.option(
    "--report", type=click.Path(path_type=Path, dir_okay=False), help="Write an HTML page."
)
@reading.reading_options
@options.log_option
def replay(file: Path, as_json: bool, report: Path | None, **flags: Any) -> None:
    """Score a capture, a log or a CSV history as fast as possible. No saved state is touched.

    FILE may be gzipped, or - for standard input.
    """
    choices = reading.take_choices(flags)
    settings = options.prepare(**flags)
    if report is not None:
        reading.check_report_path(report, file)
    problems = reading.Problems()
    printer = _JsonLines()
    page = None
    coverage = Coverage()
    sinks: list[Sink] = [coverage.observe]
    if report is not None:
        from agent.cli.report import Report

        page = click.get_current_context().with_resource(Report(report))
        sinks.append(page.observe)
    if as_json:
        sinks.append(printer.add)
    else:
        from agent.cli.summary import Summary

        summary = Summary()
        sinks.append(summary.observe)

    def start(engine: Engine) -> None:
        engine.watch_refusals(coverage.refused)
        if page is not None:
            page.start(engine)

    with (
        options.plain_errors(RecordingError),
        Recording(
            "-" if str(file) == "-" else file,
            settings.inputs,
            on_problem=problems.report,
            **choices,
        ) as recording,
    ):
        reading.show(recording.describe(), on_stderr=as_json)
        try:
            wanted = not (as_json and sys.stdout.isatty())
            with reading.progress(recording, [recording], "Replaying", wanted) as messages:
                in_full = as_json or bool(page)
                sampled = coverage.sampled(messages)
                engine = play(
                    sampled,
                    settings,
                    sinks,
                    in_full,
                    problems.report,
                    start,
                    keep_recent=bool(page),
                )
        finally:
            printer.flush()
    problems.conclude()
    if coverage.is_empty:
        raise click.ClickException(coverage.cause(engine))
    if as_json:
        for note in views.traffic(engine)["notes"]:
            click.echo(f"Note: {printable(note, 1000)}", err=True)
    else:
        summary.show(engine, problems.count, coverage.refusals)
    if page is not None:
        page.write()


def play(
    messages: Iterable[reading.Timed],
    settings: Settings,
    sinks: list[Sink],
    in_full: bool,
    on_problem: Callable[[str], None],
    on_start: Callable[[Engine], None] | None = None,
    keep_recent: bool = True,
) -> Engine:
    """Drive an engine with timed messages, and hand what it publishes to every sink.

    A summary needs neither idle slots nor every value, so those come only `in_full`. Only a page
    shows recent readings.
    """
    stream = reading.without_stray_times(iter(messages), on_problem)
    first = next(stream, None)
    if first is None:
        raise RecordingError("the recording holds no messages")
    now = first[0]
    late = 0
    engine = Engine(settings, now, report_idle=in_full, brief=not in_full, keep_recent=keep_recent)
    engine.watch_refusals(EventLog(debug=False).refused)
    if on_start is not None:
        on_start(engine)
    receive = engine.receive
    for time, topic, payload, retain in itertools.chain([first], stream):
        if time >= now:
            now = time
        elif time < views.open_slot_start(engine):
            late += 1
        if publications := receive(topic, payload, retain, now):
            for sink in sinks:
                sink(publications)
    publications = engine.finish()
    for sink in sinks:
        sink(publications)
    if late:
        on_problem(
            f"{late:,} messages are dated before the slot in which they stand, and were counted "
            "there; sort the file by time if that is wrong"
        )
    return engine


class _JsonLines:
    """Prints publications in the shape of a capture, many in one write."""

    def __init__(self) -> None:
        self._lines: list[dict[str, Any]] = []

    def add(self, publications: list[Publication]) -> None:
        self._lines += [
            {"tst": time, "topic": topic, "qos": qos, "retain": int(retain), "payload": payload}
            for _, _, topic, payload, time, retain, qos in publications
        ]
        if len(self._lines) >= LINES_IN_A_WRITE:
            self.flush()

    def flush(self) -> None:
        lines = self._lines
        self._lines = []
        sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(lines))
