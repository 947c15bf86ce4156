"""`hubtrust app`: the entry point of the Home Assistant app that config.yaml describes."""

import os
import re
import signal
import sys
import threading
from pathlib import Path
from typing import Any

import click
import msgspec
import structlog

from agent.cli import options
from agent.cli.commands.run import serve
from agent.engine import Engine
from agent.loading import SettingsError, read_text
from agent.service.diagnosis import Outcome
from agent.service.diagnosis.notifications import check_notifications
from agent.service.homeassistant.supervisor import SupervisorError, wait_for_mqtt_service
from agent.service.storage.backup import take_up_restored
from agent.settings import Settings

FOLDER = click.Path(file_okay=False, path_type=Path)


class GroupOption(msgspec.Struct):
    name: str
    devices: list[str]


class AppOptions(msgspec.Struct):
    """What the Supervisor writes to options.json."""

    phones: list[str] = []
    quiet_hours: str = ""
    notify: list[str] = []
    test_notification: bool = False
    sensitivity: str | None = None
    exclude: list[str] = []
    heaters: list[str] = []
    groups: list[GroupOption] = []
    broker: str = ""
    username: str = ""
    password: str = ""

    def as_settings(self) -> dict[str, Any]:
        """Return the settings that were chosen. An empty option leaves hubtrust.toml in force."""
        groups: dict[str, dict[str, list[str]]] = {}
        for group in self.groups:
            members = groups.setdefault(group.name.strip(), {"devices": []})
            members["devices"] += _filled(group.devices)
        exclude = _filled(self.exclude)
        chosen = {
            "phones": _filled(self.phones),
            "quiet_hours": self.quiet_hours.strip(),
            "heaters": _filled(self.heaters),
            "notify": _filled(self.notify),
            "checks": self.sensitivity and {"sensitivity": self.sensitivity},
            "inputs": exclude and {"exclude": exclude},
            "groups": groups,
            "broker": self.broker.strip(),
            "username": self.username,
            "password": self.password,
        }
        return {name: setting for name, setting in chosen.items() if setting}


@click.command()
@click.option("--data", type=FOLDER, default="/data", help="Holds options.json and the state.")
@click.option("--config-dir", type=FOLDER, default="/config", help="May hold a hubtrust.toml.")
@click.option("--user", metavar="NAME", help="Give up root for this user, once all is read.")
def app(data: Path, config_dir: Path, user: str | None) -> None:
    """Run as Home Assistant's app, with its options and the broker that its Supervisor offers."""
    # Until the agent runs there is nothing to save, and a stop is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    config = config_dir / "hubtrust.toml"
    with options.plain_errors(SupervisorError):
        chosen = _read_options(data / "options.json")
        flags = chosen.as_settings()
        flags |= {"config": config if config.exists() else None, "state_dir": data / "state"}
        settings = _prepare(flags)
        if "home_assistant_url" not in settings.model_fields_set:
            flags |= _offered_api()
            settings = _prepare(flags)
        if "broker" not in settings.model_fields_set:
            settings = _prepare(flags | _offered_broker(with_login=not settings.username))
        _take_up_backup(settings.state_folder)
        if user is not None:
            _change_user(user, settings.state_folder)
    if chosen.test_notification:
        # Beside the agent, so that a service that hangs delays no scoring.
        threading.Thread(target=_send_test, args=[settings], daemon=True).start()
    serve(settings, Engine, "hub")


def _filled(entries: list[str]) -> list[str]:
    return [entry.strip() for entry in entries if entry.strip()]


def _read_options(path: Path) -> AppOptions:
    try:
        return msgspec.json.decode(read_text(path, "the app's options"), type=AppOptions)
    except msgspec.MsgspecError as error:
        raise SettingsError(f"the app's options in {path} are not valid: {error}") from None


def _prepare(flags: dict[str, Any]) -> Settings:
    try:
        return options.prepare(**flags)
    except options.SetUpError as error:
        raise SettingsError(re.sub(r"the flag --[\w-]+", "the app's options", str(error))) from None


def _offered_api() -> dict[str, Any]:
    supervisor = os.environ.get("SUPERVISOR_URL")
    token = os.environ.get("SUPERVISOR_TOKEN")
    if not (supervisor and token):
        return {}
    url = f"{supervisor.rstrip('/')}/core/websocket"
    return {"home_assistant_url": url, "home_assistant_token": token}


def _offered_broker(with_login: bool) -> dict[str, Any]:
    supervisor = os.environ.get("SUPERVISOR_URL")
    token = os.environ.get("SUPERVISOR_TOKEN")
    if not (supervisor and token):
        raise SettingsError(
            "SUPERVISOR_URL and SUPERVISOR_TOKEN must be set, as they are in Home Assistant; "
            "elsewhere, use `hubtrust run`"
        )
    service = wait_for_mqtt_service(supervisor, token)
    login = {"username": service.username, "password": service.password} if with_login else {}
    return {"broker": service.url, **login}


def _send_test(settings: Settings) -> None:
    log = structlog.get_logger()
    for finding in check_notifications(settings, send_test=True):
        if finding.outcome is Outcome.OK:
            log.info("test_notification", detail=finding.detail)
        else:
            log.error("test_notification", problem=finding.detail, remedy=finding.remedy)


def _take_up_backup(state: Path) -> None:
    try:
        take_up_restored(state)
    except OSError as error:
        raise SettingsError(f"cannot take up the backup in {state}: {error.strerror}") from None


def _change_user(name: str, state: Path) -> None:
    import pwd

    try:
        user = pwd.getpwnam(name)
        state.mkdir(mode=0o700, exist_ok=True)
        # A restored backup may belong to root.
        for path in (state, *state.iterdir()):
            os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
        os.setgroups([])
        os.setgid(user.pw_gid)
        os.setuid(user.pw_uid)
    except KeyError:
        raise SettingsError(f"there is no user {name}") from None
    except OSError as error:
        raise SettingsError(f"cannot hand {state} to the user {name}: {error.strerror}") from None
