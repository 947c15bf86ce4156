"""Checks the way to the broker, and asks it about the agent."""

import secrets
import ssl
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from agent.addresses import WebAddress
from agent.engine import Topics
from agent.service.diagnosis.findings import AGENT, CONNECTION, LOGIN, ROUND_TRIP, TLS, Finding
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings
from agent.wording import duration, listing

ECHO_SECONDS = 3.0
EXPIRY_WARNING_SECONDS = 60 * 86_400
MAX_HUBS = 100
STAGES = {"connection": CONNECTION, "tls": TLS, "login": LOGIN}


@dataclass
class Echo:
    """`seconds` is the probe's round trip, and `status` the agent's last word."""

    seconds: float | None = None
    status: str | None = None
    incidents: bytes = b""
    other_hubs: set[str] = field(default_factory=set)


def explain_failure(settings: Settings, error: BrokerError) -> Iterator[Finding]:
    if error.stage != "connection":
        yield CONNECTION.ok(f"{settings.broker_address} answers")
    if error.stage == "login" and settings.broker_address.tls:
        yield TLS.ok("the broker's certificate is trusted")
    yield STAGES[error.stage].failed(error.problem, error.remedy)
    yield ROUND_TRIP.skipped("this and the checks of agent and traffic need the broker")


def describe_access(settings: Settings, client: OneShotClient) -> Iterator[Finding]:
    address = settings.broker_address
    yield CONNECTION.ok(f"{address} answers")
    if (connection := client.tls_socket) is not None:
        yield _judge_certificate(connection)
    elif WebAddress(address.host, address.port).is_loopback:
        yield TLS.skipped("not needed on loopback")
    else:
        yield TLS.warning(
            "the login and all data cross the network in the clear",
            "Write the broker as mqtts:// and set ca_file",
        )
    if username := settings.username or address.username:
        yield LOGIN.ok(f"accepted as {username}")
    elif settings.cert_file:
        yield LOGIN.ok(f"accepted with the client certificate {settings.cert_file}")
    else:
        yield LOGIN.warning(
            "the broker asks for no login, so anyone who reaches it may be able to forge verdicts",
            "Give it logins and an ACL, as docs/broker.md shows",
        )


def _judge_certificate(connection: ssl.SSLSocket) -> Finding:
    certificate: dict[str, Any] = connection.getpeercert() or {}
    left = ssl.cert_time_to_seconds(certificate["notAfter"]) - time.time()
    if left < EXPIRY_WARNING_SECONDS:
        return TLS.warning(
            f"the broker's certificate expires in {duration(left)}",
            "Renew it; on the hardened hub, run mosquitto/setup.sh init again",
        )
    return TLS.ok(
        f"{connection.version()}; the broker's certificate is trusted "
        f"until {certificate['notAfter']}"
    )


def send_probe(settings: Settings, client: OneShotClient) -> Echo:
    """A broker with an ACL drops a forbidden message without a word, so one has to come back."""
    topics = Topics(settings.prefix, settings.hub)
    echo = Echo()
    client.subscribe([f"{settings.prefix}/+/status", topics.incidents, topics.probe])
    token = secrets.token_hex(8).encode()
    began = time.monotonic()
    client.publish(topics.probe, token)
    # The retained statuses were queued on subscribing, so they come before the probe.
    for message in client.listen(ECHO_SECONDS):
        if message.topic == topics.probe:
            if message.payload == token:
                echo.seconds = time.monotonic() - began
                break
        elif message.topic == topics.status:
            echo.status = message.payload.decode(errors="replace")
        elif message.topic == topics.incidents:
            echo.incidents = message.payload
        elif len(echo.other_hubs) < MAX_HUBS:
            echo.other_hubs.add(message.topic.split("/")[-2])
    return echo


def judge_round_trip(settings: Settings, echo: Echo) -> Finding:
    topics = Topics(settings.prefix, settings.hub)
    if echo.seconds is None:
        return ROUND_TRIP.failed(
            f"a message to {topics.probe} did not come back",
            f"Use the agent's login, and check that the broker's ACL lets it write and read below "
            f"{topics.root}/, with this very hub name",
        )
    return ROUND_TRIP.ok(f"a message to {topics.probe} came back in {echo.seconds * 1000:.0f} ms")


def judge_agent(settings: Settings, echo: Echo) -> Finding:
    if echo.status == "online":
        return AGENT.ok(f"the agent of the hub {settings.hub} is online")
    start = "Start it with `systemctl start hubtrust` or `hubtrust run`, and read its log"
    if echo.status == "offline":
        return AGENT.warning(f"the agent of the hub {settings.hub} is offline", start)
    if echo.other_hubs:
        known = listing(sorted(echo.other_hubs))
        start += f"; or give --hub one that this broker knows: {known}"
    return AGENT.warning(f"the broker has no word from an agent of the hub {settings.hub}", start)
