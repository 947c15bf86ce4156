"""`hubtrust doctor`."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from agent.cli import options
from agent.cli.display import table, terminal, text
from agent.formats.fields.overrides import TABLE
from agent.loading import CONFIG_VARIABLE, SettingsError, load_settings, unknown_variables
from agent.service.diagnosis import Finding, Outcome, Survey, examine
from agent.service.diagnosis.fields import Treatment, field_lines
from agent.service.diagnosis.findings import SETTINGS
from agent.service.diagnosis.survey import HeardDevice
from agent.settings import Settings
from agent.wording import counted, listing, printable

MAX_ROWS = 100
MAX_VALUES = 6
STYLES = {
    Outcome.OK: "green",
    Outcome.WARNING: "yellow",
    Outcome.FAILED: "bold red",
    Outcome.SKIPPED: "dim",
}
ADVICE = {
    Treatment.GUESSED: f"If a guess is wrong, adapt its line and copy it under {TABLE}",
    Treatment.READ: f"To leave one out, copy its line under {TABLE}",
    Treatment.IGNORED: f"To read one, copy its line under {TABLE}",
}


def _seconds(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if not 0 <= seconds <= 86_400:
        raise click.BadParameter(f"must be from 0 to 86,400 seconds, not {seconds:g}")
    return seconds


@click.command()
@options.run_options
@click.option(
    "--listen",
    default=5.0,
    metavar="SECONDS",
    callback=_seconds,
    show_default=True,
    help="How long to listen to the traffic; Ctrl-C ends it early.",
)
@click.option("--all", "whole", is_flag=True, help=f"List more than {MAX_ROWS} rows of each kind.")
@click.option("--test-notify", is_flag=True, help="Send a test message to each notify URL.")
def doctor(listen: float, whole: bool, test_notify: bool, **flags: Any) -> None:
    """Check a set-up, and say how to mend it. Give it the same flags as `run`.

    It changes nothing, and can run beside the agent. The exit status is 1 if a check failed.
    """
    console = terminal()
    outcomes: Counter[Outcome] = Counter()
    settings, findings = _load(flags)
    for finding in findings:
        outcomes[_show(console, finding)] += 1
    if settings is not None:
        survey = Survey(settings)
        for finding in examine(settings, survey, listen, test_notify):
            outcomes[_show(console, finding)] += 1
        for listed in _lists(survey, None if whole else MAX_ROWS):
            console.print(listed)
        for line in _field_lists(survey, None if whole else MAX_ROWS):
            # Unbroken, so that a line can be copied.
            console.print(line, soft_wrap=True)
    failures, warnings = outcomes[Outcome.FAILED], outcomes[Outcome.WARNING]
    console.print(f"\n{counted(failures, 'failure')}, {counted(warnings, 'warning')}.")
    if failures:
        raise SystemExit(1)


def _load(flags: dict[str, Any]) -> tuple[Settings | None, list[Finding]]:
    strays = [SETTINGS.warning(problem, "Correct or unset it") for problem in unknown_variables()]
    try:
        settings = load_settings(**flags)
    except SettingsError as error:
        remedy = "Correct it; the other checks need valid settings"
        return None, [*(SETTINGS.failed(line, remedy) for line in str(error).splitlines()), *strays]
    config: Path | str | None = flags["config"] or os.environ.get(CONFIG_VARIABLE)
    detail = (
        f"hub {settings.hub}, {settings.profile} profile, slots of {settings.slot:g} s, "
        f"monitor {settings.monitor}; {f'read {config}' if config else 'no config file'}"
    )
    return settings, [SETTINGS.ok(detail), *strays]


def _show(console: Console, finding: Finding) -> Outcome:
    rows = Table.grid()
    rows.add_column(width=9)
    rows.add_column(width=12)
    rows.add_column(overflow="fold")
    outcome = Text(finding.outcome, STYLES[finding.outcome])
    lines = [(outcome, finding.check, text(finding.detail, 2000))]
    if finding.remedy:
        lines.append((Text(), "", text(f"Remedy: {finding.remedy}", 2000)))
    for label, check, said in lines:
        if console.is_terminal:
            rows.add_row(label, check, said)
        else:
            # One line each, so that a saved report can be searched.
            console.print(f"{label.plain:9}{check:12}{said.plain}", soft_wrap=True)
    if rows.row_count:
        console.print(rows)
    return finding.outcome


def _lists(survey: Survey, most: int | None) -> Iterator[Table | str]:
    devices = table("Device", "Format", "Heard", "Last values", title="\nRecognised devices")
    for name, device in sorted(survey.devices.items())[:most]:
        heard = counted(device.fresh, "time") if device.fresh else "retained only"
        devices.add_row(text(name), device.format, heard, text(_values(device)))
    topics = table("Topic", "Messages", "Payload", title="\nUnrecognised topics")
    for name, topic in sorted(survey.unrecognised.items())[:most]:
        topics.add_row(text(name), f"{topic.messages:,}", topic.shape)
    for rows, total in ((devices, len(survey.devices)), (topics, len(survey.unrecognised))):
        if total:
            yield rows
        if total > rows.row_count:
            yield f" and {total - rows.row_count:,} more, which --all lists"


def _field_lists(survey: Survey, most: int | None) -> Iterator[Text]:
    for treatment, lines in field_lines(survey).items():
        if lines:
            yield Text.assemble((f"\n{treatment}", "bold"), f"\n {ADVICE[treatment]}:")
        for setting, remark in lines[:most]:
            comment = f"  # {printable(remark)}" if remark else ""
            yield Text.assemble(f" {setting}", (comment, "dim"))
        if most is not None and len(lines) > most:
            yield Text(f" and {len(lines) - most:,} more, which --all lists")


def _values(device: HeardDevice) -> str:
    shown = [
        f"{name} missing" if math.isnan(one.value) else f"{name} {one.value:g} {one.field.unit}"
        for name, one in device.fields.items()
    ]
    return listing([one.rstrip() for one in shown], MAX_VALUES) or "no measurement"
