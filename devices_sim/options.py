"""The flags that `publish` and `capture` share, and the simulation that they describe."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from devices_sim.change_options import CHANGE_OPTIONS, changes_from
from devices_sim.demo.stories import STORIES
from devices_sim.dialects import DIALECTS
from devices_sim.fault_options import FAULT_OPTIONS, faults_from, names_a_fault
from devices_sim.home import SENSORS_IN_A_ROOM
from devices_sim.monitor import Accuracy, Monitor
from devices_sim.scenarios import Honest, OnOff, Scenario, Takeover, Uniform
from devices_sim.tampering import Tamper
from devices_sim.traffic import Simulation

DEFAULT_P_ATTACK = 0.3
HOME = STORIES["home"]


class Finite(click.FloatRange):
    """A range that also refuses NaN, which passes every comparison that click makes."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def _ratio(_ctx: click.Context, _param: click.Parameter, text: str) -> tuple[float, float]:
    try:
        off, on = map(float, text.split(":"))
    except ValueError:
        off = on = 0.0
    if not (off > 0 and on > 0 and off + on < 1e9):
        raise click.BadParameter(f"{text!r} is not two positive numbers such as 2:1.")
    return off, on


def _probability(flag: str, meaning: str) -> Callable[[Any], Any]:
    return click.option(flag, type=Finite(0, 1), metavar="P", help=meaning)


def _count(flag: str, default: int, least: int, meaning: str) -> Callable[[Any], Any]:
    return click.option(
        flag, type=click.IntRange(least), default=default, metavar="N", help=meaning
    )


SHARED = (
    _count("--devices", 20, 1, "Size of the fleet."),
    _count("--room-size", SENSORS_IN_A_ROOM, 1, "Devices in a room. With 1, none has a room-mate."),
    _count("--slots", 500, 1, "Length of the run."),
    click.option(
        "--slot",
        type=Finite(0.001, 86_400),
        default=10.0,
        metavar="SECONDS",
        help="Simulated length of a slot. Each device reports once in it.",
    ),
    _count("--seed", 0, 0, "The same seed gives the same run."),
    click.option(
        "--dialect",
        type=click.Choice(list(DIALECTS)),
        default="native",
        help="Topics and payloads. native is devices/<id>/data; mixed is the other two.",
    ),
    click.option(
        "--scenario",
        type=click.Choice(["honest", "uniform", "on-off", "takeover", "home"]),
        default="honest",
        help="uniform and on-off pick new victims in each slot; takeover keeps the same ones. "
        "home is that of the demo, and changes the defaults to match.",
    ),
    _probability(
        "--p-attack",
        f"Share of inputs attacked: {DEFAULT_P_ATTACK}, or for on-off random in each On slot.",
    ),
    _count("--attack-after", 0, 0, "Honest slots before the scenario begins."),
    click.option("--ratio", default="2:1", callback=_ratio, metavar="OFF:ON", help="For on-off."),
    _count("--cycle", 150, 2, "Slots in one Off and one On period together."),
    _count("--cycles", 2, 1, "On periods, after which the adversary stops."),
    click.option(
        "--tamper",
        type=click.Choice([tamper.value for tamper in Tamper]),
        default="offset",
        help="What an attack does to the values.",
    ),
    *FAULT_OPTIONS,
    *CHANGE_OPTIONS,
    click.option("--monitor/--no-monitor", default=True, help="Send a verdict on each reading."),
    _probability("--p-detect", "The monitor is right: 0.9 unless the other two decide it."),
    _probability("--p-uncertain", "The monitor is undecided: what the other two leave."),
    _probability("--p-error", "The monitor is wrong: 0 unless the other two decide it."),
    _probability("--a1", "An attacked input is called compromised."),
    _probability("--a2", "An attacked input is called undecided."),
    _probability("--a3", "An attacked input is called ok."),
    _probability("--b1", "An honest input is called ok."),
    _probability("--b2", "An honest input is called undecided."),
    _probability("--b3", "An honest input is called compromised."),
    click.option(
        "--truth",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write who was attacked, faulty or in a changed room in each slot, as JSON Lines.",
    ),
)


def simulation_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(SHARED):
        command = option(command)
    return command


def with_scenario_defaults(flags: dict[str, Any]) -> dict[str, Any]:
    """Give the flags that the user left out the values of the demo's home, if that is asked for."""
    if flags["scenario"] != "home":
        return flags
    home = HOME.simulation
    context = click.get_current_context()
    defaults: dict[str, Any] = {
        "devices": home.devices,
        "slot": home.slot_seconds,
        "dialect": home.dialect,
        "monitor": home.monitor is not None,
    }
    if context.get_parameter_source("slot") is not ParameterSource.DEFAULT:
        defaults["slot"] = flags["slot"]
    defaults["slots"] = _home_slots(HOME.slots, defaults["slot"])
    return flags | {
        name: value
        for name, value in defaults.items()
        if context.get_parameter_source(name) is ParameterSource.DEFAULT
    }


def _home_slots(slots: float, slot_seconds: float) -> int:
    """Convert a number of the demo's slots to slots of another length."""
    return round(slots * HOME.simulation.slot_seconds / slot_seconds)


def simulation_from(flags: dict[str, Any]) -> Simulation:
    """Build the simulation, and warn of flags that would quietly do nothing."""
    scenario = _scenario(flags)
    if isinstance(scenario, Honest):
        if flags["p_attack"]:
            raise click.UsageError("--p-attack needs --scenario uniform, on-off or takeover.")
    elif not any(map(scenario.is_on, range(1, flags["slots"] + 1))):
        click.echo(f"Warning: the attack begins after the last slot, {flags['slots']}.", err=True)
    both = Accuracy().amended(flags["p_detect"], flags["p_uncertain"], flags["p_error"])
    monitor = Monitor(
        attacked=both.amended(flags["a1"], flags["a2"], flags["a3"]),
        honest=both.amended(flags["b1"], flags["b2"], flags["b3"]),
    )
    home = HOME.simulation
    is_story = flags["scenario"] == "home" and not _names_an_event(flags)
    return Simulation(
        scenario,
        monitor if flags["monitor"] else None,
        devices=flags["devices"],
        slot_seconds=flags["slot"],
        seed=flags["seed"],
        dialect=flags["dialect"],
        tamper=Tamper(flags["tamper"]),
        faults=faults_from(flags, home.faults if is_story else ()),
        changes=changes_from(flags, home.changes if is_story else ()),
        room_size=flags["room_size"],
    )


def _names_an_event(flags: dict[str, Any]) -> bool:
    return names_a_fault(flags) or bool(flags["change"])


def _home_attack(flags: dict[str, Any]) -> Scenario:
    """Return the demo's attack. Somebody who names an event wants that alone, unless they say."""
    attack = HOME.simulation.scenario
    share = flags["p_attack"]
    assert isinstance(attack, Takeover)
    if share == 0 or (share is None and _names_an_event(flags)):
        return Honest()
    after = flags["attack_after"] or _home_slots(attack.after, flags["slot"])
    until = after + max(_home_slots(attack.until - attack.after, flags["slot"]), 1)
    return replace(attack, p_attack=share or attack.p_attack, after=after, until=until)


def _scenario(flags: dict[str, Any]) -> Scenario:
    name, p_attack, after = flags["scenario"], flags["p_attack"], flags["attack_after"]
    if name == "honest":
        return Honest()
    if name == "home":
        return _home_attack(flags)
    if name == "on-off":
        off, on = OnOff.split(flags["cycle"], *flags["ratio"])
        return OnOff(off, on, flags["cycles"], p_attack, after)
    steady = Uniform if name == "uniform" else Takeover
    return steady(DEFAULT_P_ATTACK if p_attack is None else p_attack, after)
