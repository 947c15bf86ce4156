"""Checks that Home Assistant knows the phones that the settings name, and can send them a test."""

import contextlib
from collections.abc import Iterator

from agent.loading import SettingsError
from agent.service.diagnosis.findings import NOTIFY, Finding
from agent.service.homeassistant.api import (
    CommandError,
    Connection,
    ConnectionLostError,
    TokenRefusedError,
)
from agent.service.homeassistant.api.client import read_token
from agent.service.homeassistant.notifications.phones import find_phones, notify_services, push
from agent.settings import Settings


def check_phones(settings: Settings, send_test: bool) -> Iterator[Finding]:
    if not settings.phones:
        return
    if (address := settings.home_assistant_address) is None:
        yield NOTIFY.failed("phones are reached through Home Assistant", "Set home_assistant_url")
        return
    try:
        with contextlib.closing(Connection.open(address, read_token(settings))) as connection:
            phones, problem = find_phones(settings.phones, notify_services(connection))
            if problem is not None:
                yield NOTIFY.failed(problem, "Mend the name in phones")
            for phone in phones:
                yield _check(connection, phone, settings.hub if send_test else None)
    except (SettingsError, TokenRefusedError, ConnectionLostError, CommandError) as error:
        yield NOTIFY.failed(f"the phones cannot be reached: {error}", "Check Home Assistant")


def _check(connection: Connection, phone: str, testing_hub: str | None) -> Finding:
    if testing_hub is None:
        return NOTIFY.ok(f"Home Assistant knows {phone}; --test-notify sends a message to it")
    message = f"When a sensor goes wrong, hubtrust {testing_hub} tells you here."
    try:
        push(connection, phone, {"title": "A test from hubtrust", "message": message})
    except CommandError as error:
        return NOTIFY.failed(f"{phone}: {error}", "Open the companion app on that phone")
    return NOTIFY.ok(f"Home Assistant took a test message for {phone}")
