"""The flags that several commands share. Their values are checked by the settings model."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import structlog

from agent.loading import SettingsError, load_settings, unknown_variables
from agent.service.logs import configure_logs
from agent.settings import Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class SetUpError(click.ClickException):
    exit_code = 2


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def setting(name: str, metavar: str) -> Decorator:
    """Make the flag of a setting. It has no default here, so that variables and the file count."""
    field = Settings.model_fields[name]
    default = "" if field.default is None else f"  [default: {field.default}]"
    flag = "--" + name.replace("_", "-")
    return click.option(flag, metavar=metavar, help=f"{field.description}.{default}")


config_option = click.option(
    "--config", type=click.Path(path_type=Path), metavar="FILE", help="A TOML file of settings."
)
hub_options = _together(config_option, setting("hub", "ID"))
scoring_options = _together(
    setting("slot", "SECONDS"),
    setting("profile", "paper|guarded"),
    setting("risk", "optimistic|conservative"),
    setting("monitor", "external|builtin|both"),
)
broker_options = _together(
    setting("broker", "URL"),
    setting("username", "NAME"),
    setting("password_file", "FILE"),
    setting("ca_file", "FILE"),
    setting("cert_file", "FILE"),
    setting("key_file", "FILE"),
)
serving_options = _together(setting("state_dir", "DIR"), setting("web", "HOST:PORT|off"))
log_option = setting("log_level", "LEVEL")
run_options = _together(hub_options, broker_options, scoring_options, serving_options, log_option)


def prepare(**flags: Any) -> Settings:
    """Load the settings and set up the logs, or stop with a plain message."""
    with plain_errors():
        settings = load_settings(**flags)
    configure_logs(settings)
    for problem in unknown_variables():
        structlog.get_logger().warning("unknown_variable", problem=problem)
    return settings


@contextlib.contextmanager
def plain_errors(*failures: type[Exception]) -> Iterator[None]:
    """Turn a wrong setting (status 2) or one of `failures` (status 1) into a message."""
    try:
        yield
    except SettingsError as error:
        raise SetUpError(str(error)) from None
    except failures as error:
        raise click.ClickException(str(error)) from None
