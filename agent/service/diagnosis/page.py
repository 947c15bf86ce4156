"""Checks the page's settings, and asks a running agent about its health."""

import http.client
import socket
from collections.abc import Iterator
from http import HTTPStatus
from typing import Literal

import msgspec

from agent.addresses import WebAddress
from agent.loading import SettingsError, read_secret
from agent.service.diagnosis.findings import AGENT, PAGE, Finding
from agent.service.web.access import Access
from agent.settings import Settings

ANSWER_SECONDS = 3.0
MAX_BYTES = 65_536
LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _TurnedAwayError(Exception):
    """An agent has answered, but tells its health to the ingress alone."""


class _Health(msgspec.Struct):
    status: Literal["ok", "degraded", "failing"]
    problems: list[str] = []


def check_page(settings: Settings, agent_online: bool | None) -> Iterator[Finding]:
    address = settings.web_address
    if address is None:
        yield PAGE.skipped("it is off")
        return
    try:
        Access(settings, address)
        _try_host(address.host)
    except SettingsError as error:
        yield PAGE.failed(str(error), "Correct that, or turn the page off with --web off")
    except (OSError, UnicodeError):
        yield PAGE.failed(
            f"{address.host} is not an address of this machine",
            "Give --web one that is, such as 127.0.0.1:8787",
        )
    else:
        yield from _check_port(settings, address, agent_online)


def _try_host(host: str) -> None:
    """Bind some other port, because holding the page's own could keep an agent from starting."""
    found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    family, kind, _, _, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    with socket.socket(family, kind) as trial:
        trial.bind(place)


def _check_port(
    settings: Settings, address: WebAddress, agent_online: bool | None
) -> Iterator[Finding]:
    if address.port == 0:
        yield PAGE.ok("the agent picks a free port, and logs it")
        return
    try:
        health = _ask_health(settings, address)
        # The token goes only to a server that has already answered like an agent.
        token = read_secret("web_read_token", settings.web_read_token, settings.web_read_token_file)
        if token := token or read_secret("web_token", settings.web_token, settings.web_token_file):
            health = _ask_health(settings, address, token.strip())
    except _TurnedAwayError:
        yield PAGE.ok(f"{address} answers only its ingress, so the agent's health was not asked")
        return
    except ConnectionRefusedError:
        if agent_online:
            yield PAGE.warning(
                f"nothing answers on {address}, although an agent is online",
                "If that agent runs on this machine, give the doctor the same --web or --config",
            )
        else:
            yield PAGE.ok(f"{address} is free")
        return
    except (OSError, http.client.HTTPException, msgspec.MsgspecError, UnicodeError):
        # The agent runs on without its page, which matters less if nobody asked for one.
        report = PAGE.failed if "web" in settings.model_fields_set else PAGE.warning
        yield report(
            f"{address} is taken by a program that does not answer like the agent",
            "Stop that program, or choose another port with --web HOST:PORT",
        )
        return
    yield PAGE.ok(f"an agent serves http://{address}/")
    if health.status != "ok":
        report = AGENT.failed if health.status == "failing" else AGENT.warning
        yield report(
            "; ".join([f"its health is {health.status}", *health.problems]),
            "Its log says more: journalctl -u hubtrust",
        )


def _ask_health(settings: Settings, address: WebAddress, token: str | None = None) -> _Health:
    host = LOOPBACK_OF.get(address.host, address.host)
    connection = http.client.HTTPConnection(host, address.port, ANSWER_SECONDS)
    try:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        connection.request("GET", "/healthz", headers=headers)
        answer = connection.getresponse()
        body = answer.read(MAX_BYTES)
        if (
            settings.web_ingress
            and answer.status == HTTPStatus.FORBIDDEN
            and b"web_ingress" in body
        ):
            raise _TurnedAwayError
        return msgspec.json.decode(body, type=_Health)
    finally:
        connection.close()
