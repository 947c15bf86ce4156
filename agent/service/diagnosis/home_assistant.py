"""Logs in to Home Assistant once, and says what the agent would read of it."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator

import msgspec

from agent.formats import Refusal
from agent.formats.home_assistant import messages
from agent.formats.home_assistant.selection import WATCH_LABEL, Omission
from agent.loading import SettingsError
from agent.service.diagnosis.findings import Finding, Reporter
from agent.service.diagnosis.survey import Survey
from agent.service.homeassistant.api import (
    CommandError,
    Connection,
    ConnectionLostError,
    TokenRefusedError,
)
from agent.service.homeassistant.api.client import TOKEN_REMEDY, read_token
from agent.service.homeassistant.api.survey import Surveyor
from agent.settings import Settings
from agent.wording import counted, listing

API = Reporter("HA API")
MAX_NAMED = 5


def check_home_assistant(settings: Settings, survey: Survey) -> Iterator[Finding]:
    """Call this after listening to the broker, so that the survey knows what MQTT brings."""
    address = settings.home_assistant_address
    if address is None:
        if settings.home_assistant_token or settings.home_assistant_token_file:
            yield API.warning("there is a token, but no address", "Set home_assistant_url")
        return
    try:
        with contextlib.closing(Connection.open(address, read_token(settings))) as connection:
            config = connection.request({"type": "get_config"}, dict)
            yield API.ok(f"logged in to Home Assistant {config.get('version')} at {address}")
            if config.get("state") != "RUNNING":
                yield API.warning("it has not finished starting", "Try again in a minute")
                return
            if "history" not in config.get("components", ()):
                yield API.warning(
                    "it offers no history, so each sensor takes days to learn",
                    "Add history: or default_config: to its configuration.yaml",
                )
            yield from _check_entities(Surveyor(connection).survey().inventory, survey)
    except SettingsError as error:
        yield API.failed(str(error), "The agent will not start until this is mended")
    except TokenRefusedError:
        yield API.failed(f"Home Assistant at {address} refused the token", TOKEN_REMEDY)
    except ConnectionLostError as error:
        yield API.failed(
            f"Home Assistant at {address} cannot be reached: {error}",
            "Check that it runs, and that home_assistant_url opens it in a browser",
        )
    except CommandError as error:
        yield API.failed(f"Home Assistant refused a command: {error}", "Update both programs")


def _check_entities(inventory: messages.Inventory, survey: Survey) -> Iterator[Finding]:
    payload = msgspec.json.encode(inventory)
    for event in survey.router.decode(messages.INVENTORY, payload, False, time.monotonic()):
        if isinstance(event, Refusal):
            yield API.failed(event.detail, "Raise limits.inventory_bytes, or disable entities")
            return
    decoder = survey.router.home_assistant
    devices = sorted({link.device for link in decoder.links.values() if link.field_name})
    named = f": {listing(devices, MAX_NAMED)}" if devices else ""
    yield API.ok(f"it brings {counted(len(devices), 'device')} that MQTT does not{named}")
    omitted = defaultdict(list)
    for entity, omission in decoder.omitted.items():
        omitted[omission].append(entity)
    for omission, entities in omitted.items():
        detail = f"{omission}: {listing(entities, MAX_NAMED)}"
        if omission is Omission.UNPLACED:
            remedy = f"Unless it is listed below, give it the label {WATCH_LABEL}"
            yield API.warning(detail, remedy)
        else:
            yield API.skipped(detail)
