"""Prints what a program could rely on in whichever hubtrust is importable, one fact a line."""

import importlib
import inspect
import pkgutil

import click

import agent
from agent.cli import main as hubtrust
from agent.settings import Settings
from devices_sim.cli import main as simulator


def exports():
    for found in pkgutil.walk_packages(agent.__path__, "agent."):
        if found.ispkg:
            package = importlib.import_module(found.name)
            for name in getattr(package, "__all__", ()):
                yield from describe(f"{found.name}.{name}", getattr(package, name))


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
    print(*exports(), *commands, *settings("setting", schema, schema["$defs"]), sep="\n")
