"""Prints what a program could rely on in whichever hubtrust is importable, one fact a line."""

import importlib
import inspect
import pkgutil

import click

import agent
import devices_sim
from agent.cli import main as hubtrust
from agent.settings import Settings
from devices_sim.cli import main as simulator

# What a released manual imports from modules that have no `__all__`.
DOCUMENTED = {
    "agent.formats.naming": "known classify",
    "agent.formats.parsing": "UnreadableError read_bare",
    "agent.formats.routes": "Call Events Format Route",
    "agent.monitor.channel": "Channel",
    "agent.monitor.check": "FAIL PASS ChannelCheck",
    "agent.monitor.options": "Check",
    "agent.monitor.priors": "Prior",
    "agent.settings": "Settings",
    "agent.stored": "stored",
    "agent.vocabulary": "Field",
}


def exports():
    for root in (agent, devices_sim):
        for found in pkgutil.walk_packages(root.__path__, f"{root.__name__}."):
            if found.ispkg or found.name in DOCUMENTED:
                module = importlib.import_module(found.name)
                documented = DOCUMENTED.get(found.name, "").split()
                names = getattr(module, "__all__", ()) if found.ispkg else documented
                # The first release lacks some that were documented later.
                for name in (one for one in names if hasattr(module, one)):
                    yield from describe(f"{found.name}.{name}", getattr(module, name))


def describe(name, thing):
    yield name
    if inspect.isclass(thing):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("agent")]
        members = {key for kind in ours for key in [*vars(kind), *inspect.get_annotations(kind)]}
        for member in members:
            if not member.startswith(("_", "model_")):
                found = getattr(thing, member, None)
                yield from describe(f"{name}.{member}", found if inspect.isroutine(found) else None)
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return
    for place, one in enumerate(parameters):
        yield f"{name}({one.name})"
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"{name}({one.name}) comes at {place}"
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"REQUIRED {name}({one.name}) of {name}"


def flags(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
        choices = getattr(parameter.type, "choices", ())
        yield from (f"{name} {parameter.opts[0]} {choice}" for choice in choices)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from flags(f"{name} {each}", command.get_command(context, each))


def settings(name, schema, definitions):
    yield name
    if "$ref" in schema:
        yield from settings(name, definitions[schema["$ref"].rpartition("/")[2]], definitions)
    yield from (f"{name} = {choice}" for choice in schema.get("enum", ()))
    for key, inner in schema.get("properties", {}).items():
        yield from settings(f"{name}.{key}", inner, definitions)
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from settings(name, inner, definitions)


if __name__ == "__main__":
    schema = Settings.model_json_schema()
    commands = [*flags("hubtrust", hubtrust), *flags("hubtrust-sim", simulator)]
    print(
        f"VERSION {agent.__version__}",
        *exports(),
        *commands,
        *settings("setting", schema, schema["$defs"]),
        sep="\n",
    )
