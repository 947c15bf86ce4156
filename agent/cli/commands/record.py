"""`hubtrust record`."""

import contextlib
import gzip
import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import click

from agent.cli import options
from agent.formats import Router
from agent.formats.home_assistant import PREFIX as RELAYED
from agent.recordings import capture_line
from agent.service.homeassistant.api import Client
from agent.service.homeassistant.api.recording import RecordedInput
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings
from agent.wording import counted

RETRY_SECONDS = 2.0
FLUSH_SECONDS = 0.25


@click.command()
@click.argument(
    "file", type=click.Path(path_type=Path, dir_okay=False, allow_dash=True), default="-"
)
@options.hub_options
@options.broker_options
@click.option(
    "--topic", "topics", multiple=True, metavar="FILTER", help="Record only this; repeatable."
)
@click.option(
    "--duration", type=click.FloatRange(0, min_open=True), help="Stop after these seconds."
)
@click.option("--count", type=click.IntRange(1), help="Stop after this many messages.")
def record(
    file: Path, topics: tuple[str, ...], duration: float | None, count: int | None, **flags: Any
) -> None:
    """Save what the agent would hear as a capture, until Ctrl-C.

    An existing FILE is appended to, and a name that ends in .gz is compressed. Without FILE the
    capture goes to standard output.
    """
    settings = options.prepare(**flags)
    with options.plain_errors():
        recorder = _Recorder(settings, list(topics), duration or math.inf, count or math.inf)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, recorder.stop)
    try:
        with options.plain_errors(BrokerError), _opened(file) as output:
            recorder.run(output)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise click.ClickException(f"cannot write {file}: {error.strerror}") from None
    click.echo(f"Recorded {counted(recorder.written, 'message')}.", err=True)


@contextlib.contextmanager
def _opened(file: Path) -> Iterator[IO[str]]:
    if str(file) == "-":
        yield sys.stdout
    elif file.suffix == ".gz":
        with gzip.open(file, "at", encoding="utf-8") as packed:
            yield packed
    else:
        with file.open("a", encoding="utf-8") as plain:
            yield plain


class _Recorder:
    def __init__(self, settings: Settings, topics: list[str], seconds: float, most: float) -> None:
        self.written = 0
        self._settings = settings
        self._router = router = Router(settings.inputs, settings.limits, settings.prefix)
        client = None if topics else Client.from_settings(settings)
        self._relayed = None if client is None else RecordedInput(client, router)
        self._filters = topics or router.subscriptions()
        self._skipped = () if topics else (f"{settings.prefix}/", RELAYED)
        self._deadline = time.monotonic() + seconds
        self._most = most
        # Times follow the monotonic clock, so that a clock step cannot disorder the capture.
        self._epoch = time.time() - time.monotonic()
        self._connected_once = False

    def stop(self, *_: Any) -> None:
        self._deadline = 0.0

    def _is_done(self) -> bool:
        return self.written >= self._most or time.monotonic() >= self._deadline

    def run(self, output: IO[str]) -> None:
        """Record, outliving broker restarts. Only the first connection has to succeed."""
        warned = False
        while not self._is_done():
            try:
                with OneShotClient(self._settings, "record") as mqtt:
                    warned = False
                    self._copy(mqtt, output)
            except BrokerError as error:
                if not self._connected_once:
                    raise
                if not warned:
                    click.echo(f"Warning: {error.problem}; trying again.", err=True)
                warned = True
                time.sleep(RETRY_SECONDS)

    def _copy(self, mqtt: OneShotClient, output: IO[str]) -> None:
        try:
            refused = mqtt.subscribe(self._filters)
        except ValueError:
            raise options.SetUpError(f"not an MQTT filter: {', '.join(self._filters)}") from None
        if refused:
            raise click.ClickException(f"the broker refused the filter {', '.join(refused)}")
        self._connected_once = True
        click.echo(f"Recording {' '.join(self._filters)}; Ctrl-C stops.", err=True)
        while not self._is_done():
            for message in mqtt.listen(min(FLUSH_SECONDS, self._deadline - time.monotonic())):
                if not message.topic.startswith(self._skipped):
                    heard = (message.topic, message.payload, message.retain)
                    self._write(output, message.timestamp, *heard)
                    if self._relayed is not None:
                        self._router.decode(*heard, message.timestamp)
                if self.written >= self._most:
                    break
            for relayed in self._relayed.take() if self._relayed else ():
                self._write(output, time.monotonic(), *relayed)
                if self._is_done():
                    break
            output.flush()

    def _write(self, output: IO[str], at: float, topic: str, payload: bytes, retain: bool) -> None:
        if self.written < self._most:
            line = capture_line(self._epoch + at, topic, payload, retain, 0)
            output.write(line.rstrip("\n") + "\n")
            self.written += 1
