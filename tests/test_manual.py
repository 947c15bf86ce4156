"""The manual's references, held to the code. `test_project` checks its links and examples."""

import json
import pkgutil
import re
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args, is_typeddict

import click
import pytest

import agent
from agent.cli import main as hubtrust
from agent.engine import reports
from agent.formats import Inputs
from agent.settings import Settings
from devices_sim.cli import main as simulator
from tests.engine.driving import Driver

ROOT = Path(__file__).parents[1]
PROGRAMS = {"hubtrust": hubtrust, "hubtrust-sim": simulator}
FLAG = r"(?<![\w-])--[a-z][a-z0-9-]*"


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def flags_by_command():
    """The flags that each command's `--help` lists."""
    found = {}
    for program, group in PROGRAMS.items():
        context = click.Context(group)
        for name in group.list_commands(context):
            options = group.get_command(context, name).params
            spellings = (text for one in options for text in (*one.opts, *one.secondary_opts))
            found[f"{program} {name}"] = {text for text in spellings if text.startswith("--")}
    return found


def test_the_reference_has_every_command_and_the_flags_of_its_help():
    text, actual = page("docs/commands.md"), flags_by_command()
    rows = re.findall(r"^\| `(hubtrust.*?)` \|.*\|(.*)\|$", text, re.M)
    own = {command: set(re.findall(FLAG, cell)) for command, cell in rows}
    shared = set(re.findall(FLAG, text.rpartition("|")[2]))
    assert own.keys() == actual.keys()
    of_the_agent = {name: flags for name, flags in actual.items() if name.startswith("hubtrust ")}
    assert shared <= set().union(*of_the_agent.values())
    for command, flags in of_the_agent.items():
        assert own[command] == flags - shared, command


def test_every_command_in_the_manual_takes_the_flags_that_it_is_shown_with():
    actual = flags_by_command()
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    shown = [
        (command, flag)
        for path in pages
        for command, rest in re.findall(r"(hubtrust(?:-sim)? [a-z]+)([^`#|\n]*)", page(path))
        for flag in re.findall(FLAG, rest)
        if command in actual
    ]
    assert ("hubtrust run", "--broker") in shown
    assert not [(command, flag) for command, flag in shown if flag not in actual[command]]


def test_the_public_import_paths_are_the_packages_that_export_names():
    found = pkgutil.walk_packages(agent.__path__, "agent.")
    packages = [import_module(one.name) for one in found if one.ispkg]
    exporting = {package.__name__ for package in packages if hasattr(package, "__all__")}
    assert set(re.findall(r"`(agent\.[\w.]+)`", page("docs/library.md"))) == exporting


def test_every_payload_field_and_format_is_named():
    named = set(re.findall(r"`(\w+)`", page("docs/topics.md")))
    payloads = filter(is_typeddict, vars(reports).values())
    fields = {name for payload in payloads for name in payload.__annotations__}
    assert not (fields | set(get_args(reports.IncidentKind))) - named
    assert not set(Inputs().formats) - set(re.findall(r"`(\w+)`", page("docs/formats.md")))


@pytest.mark.parametrize("name", ["formats", "settings", "notifications"])
def test_the_examples_of_settings_are_valid(name):
    examples = re.findall(r"```toml\n(.*?)```", page(f"docs/{name}.md"), re.S)
    assert examples
    for example in examples:
        assert Settings(**tomllib.loads(example)) != Settings()


def test_the_readmes_report_is_what_the_engine_publishes():
    shown = json.loads(re.search(r"```json\n(.*?)```", page("README.md"), re.S)[1])
    hub = Driver()
    hub.slot(ok=18, undecided=2, times=30)
    report = hub.slot(**shown["counts"])
    for key, value in shown.items():
        assert report[key] == pytest.approx(value, abs=0.005), key
