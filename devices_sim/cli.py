"""The `hubtrust-sim` command."""

import gzip
import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import click

from agent import __version__
from devices_sim.capture import capture_lines
from devices_sim.connection import Broker, Connection
from devices_sim.demo.stories import STORIES
from devices_sim.errors import SimulatorError, require
from devices_sim.experiments.results import FULL, QUICK
from devices_sim.options import Finite, simulation_from, simulation_options, with_scenario_defaults
from devices_sim.publisher import Publisher
from devices_sim.traffic import Simulation, Slot

PASSWORD_VARIABLE = "SIM_MQTT_PASSWORD"
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


class Commands(click.Group):
    """Turns what the user can put right into a message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*super().list_commands(ctx), "drill"])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name != "drill":
            return super().get_command(ctx, cmd_name)
        # It brings the whole engine, which the other commands need not wait for.
        from devices_sim.drill.command import drill

        return drill

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this, as `capture | head` needs.
        except (SimulatorError, OSError) as error:
            raise click.ClickException(str(error)) from None


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, prog_name="hubtrust-sim")
def main() -> None:
    """Simulated devices, attacks and an imperfect monitor for hubtrust."""


@main.command()
@click.option("--broker", required=True, metavar="URL", help="mqtt[s]://host[:port]")
@click.option("--username", help=f"The password comes from a file or from ${PASSWORD_VARIABLE}.")
@click.option("--password-file", type=EXISTING_FILE, help="Its first line is the password.")
@click.option("--ca-file", type=EXISTING_FILE, help="Trust this CA in place of the system's.")
@click.option("--qos", type=click.IntRange(0, 2), default=0, help="Nothing is retained.")
@click.option(
    "--speed", type=Finite(0.001), default=1.0, metavar="TIMES", help="Faster than real time."
)
@simulation_options
def publish(speed: float, qos: int, truth: Path | None, **flags: Any) -> None:
    """Send simulated traffic to a broker."""
    flags = with_scenario_defaults(flags)
    simulation = simulation_from(flags)
    slots = flags["slots"]
    broker = _broker(flags)
    with Connection(broker) as connection:
        click.echo(
            f"Publishing {slots} slots of {simulation.devices} devices to {broker}, "
            f"which takes {slots * simulation.slot_seconds / speed:,.0f} s.",
            err=True,
        )
        publisher = Publisher(connection, speed, qos)
        played = _noting_truth(islice(publisher.play(simulation), slots), simulation, truth)
        sent = sum(len(slot.messages) for slot in played)
    click.echo(f"Sent {sent:,} messages.", err=True)
    if publisher.late_slots:
        click.echo(
            f"Warning: {publisher.late_slots} slots left late; lower --speed or --devices.",
            err=True,
        )


@main.command()
@click.option(
    "--out",
    "-o",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    help="The file to write, gzipped if it ends in .gz; - is standard output.",
)
@click.option(
    "--start",
    default="2026-01-05T00:00:00Z",
    metavar="TIME",
    help="ISO 8601 (UTC if it has no zone) or epoch seconds; rounded up to a slot boundary.",
)
@simulation_options
def capture(out: Path, start: str, truth: Path | None, **flags: Any) -> None:
    """Write simulated traffic as a capture for `hubtrust replay`."""
    flags = with_scenario_defaults(flags)
    simulation = simulation_from(flags)
    slots = flags["slots"]
    if truth is not None and truth.resolve() == out.resolve():
        raise click.UsageError("--truth and --out must be different files.")
    first = math.ceil(_epoch(start) / simulation.slot_seconds) * simulation.slot_seconds
    with _writing(out) as file:
        for slot in _noting_truth(islice(simulation.slots(first), slots), simulation, truth):
            file.write(capture_lines(slot))


@main.command()
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the plots and tables.",
)
@click.option("--only", type=click.Choice(["paper", "profiles"]), help="Run one of the two parts.")
@click.option("--quick", is_flag=True, help="Small samples and two fleet sizes; rough figures.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Of all samples.")
def experiments(out: Path, only: str | None, quick: bool, seed: int) -> None:
    """Run the paper's experiments, and compare the two profiles."""
    require("matplotlib", "Plotting", extra="plots")
    from devices_sim.experiments.suite import compare_profiles, reproduce_paper

    out.mkdir(parents=True, exist_ok=True)
    effort = (QUICK if quick else FULL)._replace(seed=seed)
    if only != "profiles":
        reproduce_paper(out, effort, click.echo)
    if only != "paper":
        compare_profiles(out, effort, click.echo)
    click.echo(f"The plots and tables are in {out}.")


@main.command()
@click.option(
    "--scenario",
    type=click.Choice(list(STORIES)),
    default="on-off",
    help="on-off is the paper's attack. In home, a sensor goes wrong, a room really gets cold, "
    "and six devices lie.",
)
@click.option("--embedded-broker", is_flag=True, help="Use amqtt even if Mosquitto is installed.")
@click.option("--keep-running", is_flag=True, help="Go on with honest traffic until Ctrl-C.")
def demo(scenario: str, embedded_broker: bool, keep_running: bool) -> None:
    """Start a broker, the agent and a fleet, and watch a fault or an attack being caught."""
    from devices_sim.demo.run import run_demo

    sys.exit(run_demo(STORIES[scenario], embedded=embedded_broker, keep_running=keep_running))


def _broker(flags: dict[str, Any]) -> Broker:
    broker = Broker.parse(flags["broker"])
    if flags["ca_file"] and not broker.tls:
        raise click.UsageError("--ca-file needs an mqtts:// broker.")
    password = os.environ.get(PASSWORD_VARIABLE)
    if flags["password_file"]:
        if flags["username"] is None:
            raise click.UsageError("--password-file needs --username.")
        try:
            password = flags["password_file"].read_text("utf-8-sig").partition("\n")[0]
        except UnicodeDecodeError:
            raise SimulatorError(f"{flags['password_file']} is not UTF-8 text") from None
    return replace(broker, ca_file=flags["ca_file"], username=flags["username"], password=password)


def _epoch(text: str) -> float:
    try:
        if text.replace(".", "", 1).isdigit():
            return datetime.fromtimestamp(float(text), UTC).timestamp()
        moment = datetime.fromisoformat(text)
    except (ValueError, OverflowError, OSError):
        raise click.BadParameter(
            f"{text!r} is neither an ISO 8601 time nor epoch seconds.", param_hint="--start"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _writing(path: Path) -> AbstractContextManager[TextIO]:
    if str(path) == "-":
        return nullcontext(sys.stdout)
    if path.suffix == ".gz":
        return gzip.open(path, "wt", encoding="utf-8")
    return path.open("w", encoding="utf-8")


def _noting_truth(
    slots: Iterable[Slot], simulation: Simulation, path: Path | None
) -> Iterator[Slot]:
    if path is None:
        yield from slots
        return
    with _writing(path) as file:
        for slot in slots:
            line = slot.truth(simulation.faulty_in(slot.number), simulation.changed_in(slot.number))
            print(line, file=file, flush=True)
            yield slot
