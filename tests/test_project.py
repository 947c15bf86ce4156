"""Rules about the project as a whole."""

import ast
import dataclasses
import doctest
import graphlib
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from pydantic import BaseModel

from agent import monitor
from agent.monitor import Channel, interface
from agent.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WORLD = {"socket", "ssl", "time", "os", "pathlib", "sqlite3", "threading", "paho", "subprocess"}
ABOVE_THE_ENGINE = {"agent.service", "agent.cli", "agent.recordings", "devices_sim"}
FORBIDDEN = {
    "trust": WORLD | ABOVE_THE_ENGINE | {"agent.engine", "agent.formats", "agent.monitor"},
    "formats": WORLD | ABOVE_THE_ENGINE | {"agent.engine", "agent.monitor"},
    "monitor": WORLD | ABOVE_THE_ENGINE | {"agent.engine", "agent.formats"},
    "engine": WORLD | ABOVE_THE_ENGINE,
    "service": {"agent.cli", "devices_sim"},
    "cli": {"devices_sim"},
}
MAX_FILES_IN_A_FOLDER = 20
# Only their modules are held to one way. `naming`, `context` and `routes` keep their documented
# paths amid the folders of `formats`, and the monitor's model learns from the channels that hold
# its forecasts.
INTERWOVEN = {"agent.formats", "agent.monitor"}
# What the engine calls its own records, some of whose fields are named as a channel's are.
ENGINE_RECORDS = r"\b(self|device|devices|record|hub)$"
PUBLIC_ENGINE_MODULES = (
    "fleet",
    "queries.entities",
    "queries.samples",
    "queries.views",
    "reports",
    "rooms.names",
    "snapshots",
    "warm_start.catch_up",
    "warm_start.learning",
    "warm_start.subjects",
)
# The engine's parts, each with the other owners of an attribute of that name.
ENGINE_PARTS = {
    "hub": ("settings", "topics", "_configs"),
    "intake": (),
    "router": ("self", "survey"),
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("agent", "devices_sim")
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way_and_the_engine_does_not_touch_the_world(package):
    banned = tuple(f"{name}." for name in FORBIDDEN[package])
    files = list((ROOT / "agent" / package).rglob("*.py"))
    assert files
    assert not [(f.name, m) for f in files for m in imports_of(f) if f"{m}.".startswith(banned)]


def import_graph():
    """Map each module of `agent` to those that it imports, also inside functions."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "agent").rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {member if member in paths else node.module for member in members}
    return {name: imported & paths.keys() for name, imported in graph.items()}


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph()
    assert "agent.engine.hub" in graph["agent.engine.core"]
    assert circle_in(graph) is None


def test_no_folders_import_each_other_in_a_circle():
    """Within each package, a folder counts as one with all that it holds."""
    graph = defaultdict(set)
    for name, imported in import_graph().items():
        for other in imported:
            ours, theirs = name.split("."), other.split(".")
            for depth, (one, another) in enumerate(zip(ours, theirs, strict=False)):
                if one != another:
                    package = ".".join(ours[:depth])
                    if package not in INTERWOVEN:
                        graph[f"{package}.{one}"].add(f"{package}.{another}")
                    break
    assert "agent.engine" in graph["agent.service"]
    assert circle_in(graph) is None


def test_no_folder_is_crowded():
    files = [path for path in (ROOT / "agent").rglob("*") if path.is_file()]
    sizes = Counter(path.parent for path in files if path.parent.name != "__pycache__")
    assert not {folder: size for folder, size in sizes.items() if size > MAX_FILES_IN_A_FOLDER}


def engine_files():
    return list((ROOT / "agent" / "engine").rglob("*.py"))


def test_the_engine_imports_only_what_the_monitor_declares():
    declared = {monitor.__name__, interface.__name__}
    declared |= {f"{one.__name__}.{name}" for one in (monitor, interface) for name in one.__all__}
    used = {m for path in engine_files() for m in imports_of(path) if m.startswith("agent.monitor")}
    assert used
    assert not used - declared


def test_the_engine_changes_no_channel_and_looks_into_no_model():
    fields = {field.name for field in dataclasses.fields(Channel)}
    # A method that returns nothing is there for its effect. Restoring is the owner's business.
    commands = {
        name
        for name, method in vars(Channel).items()
        if getattr(method, "__annotations__", {}).get("return") == "None" and name != "restore"
    }
    assert "observe" in commands
    hidden = commands | {"checks", "forecast", "group"}
    found = []
    for path in engine_files():
        for node in ast.walk(ast.parse(path.read_text())):
            if not isinstance(node, ast.Attribute):
                continue
            owner = ast.unparse(node.value)
            is_written = isinstance(node.ctx, ast.Store) and node.attr in fields
            if is_written and not re.search(ENGINE_RECORDS, owner):
                found.append((path.name, ast.unparse(node)))
            if node.attr in hidden and re.search(r"(channel|\bc)$", owner):
                found.append((path.name, ast.unparse(node)))
    assert not found


def outside_the_engine():
    folders = ("agent/service", "agent/cli", "devices_sim")
    return [path for folder in folders for path in (ROOT / folder).rglob("*.py")]


def test_only_the_engines_public_modules_are_imported():
    public = {"agent.engine", *(f"agent.engine.{name}" for name in PUBLIC_ENGINE_MODULES)}
    found = [
        (path.name, module)
        for path in outside_the_engine()
        for module in imports_of(path)
        if module.startswith("agent.engine") and module not in public and module in MODULES
    ]
    assert not found


def test_nothing_reaches_into_the_engine_or_for_another_modules_private_names():
    found = []
    for path in outside_the_engine():
        names = {name.rpartition(".")[2] for name in imports_of(path) if name in MODULES}
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                is_part = node.attr in ENGINE_PARTS and not owner.endswith(ENGINE_PARTS[node.attr])
                if is_part or (owner in names and re.match("_[a-z]", node.attr)):
                    found.append((path.name, ast.unparse(node)))
    assert not found


def setting_names(model):
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from setting_names(field.annotation)
        elif name != "groups":
            yield name


def test_every_setting_is_documented():
    text = "".join(
        (ROOT / "docs" / f"{n}.md").read_text() for n in ("settings", "formats", "monitor")
    )
    # A setting is named in backticks, as a table's last key, or as a key in a TOML example.
    mentioned = set(re.findall(r"[`.](\w+)", text) + re.findall(r"^(\w+) =", text, re.MULTILINE))
    assert not set(setting_names(Settings)) - mentioned


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_run(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0
