"""Gathers what a replay's HTML report shows, and writes it."""

import tempfile
from pathlib import Path
from typing import Self

import click

from agent.engine import Engine, Publication
from agent.engine.reports import IncidentReport
from agent.service.readings import ReadingLog
from agent.service.storage.group_history import History
from agent.service.web.dashboard import Dashboard
from agent.service.web.report import render_report


class Report:
    """A context manager. The readings wait in a temporary folder, since they may span years."""

    _engine: Engine
    _readings: ReadingLog

    def __init__(self, path: Path) -> None:
        self._path = path
        self._history = History()
        self._closed: list[IncidentReport] = []

    def __enter__(self) -> Self:
        self._scratch = tempfile.TemporaryDirectory(prefix="hubtrust-")
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def start(self, engine: Engine) -> None:
        self._engine = engine
        self._readings = ReadingLog(engine, Path(self._scratch.name), keep_all=True)

    def observe(self, publications: list[Publication]) -> None:
        self._history.observe(publications)
        self._readings.observe(publications)
        self._closed += [
            each.payload
            for each in publications
            if each.subject == "incident" and each.payload["event"] == "closed"
        ]

    def write(self) -> None:
        dashboard = Dashboard(self._engine, self._history, "replay", readings=self._readings)
        # An incident that closed before a rename must still lead to its device's readings.
        closed = [
            each | {"device": self._readings.renames.get(each["device"], each["device"])}
            for each in reversed(self._closed)
        ]
        try:
            self._path.write_text(render_report(dashboard, closed), encoding="utf-8")
        except OSError as error:
            problem = f"cannot write the report {self._path}: {error.strerror}"
            raise click.ClickException(problem) from None
        click.echo(f"The report is in {self._path}", err=True)
