"""Asks Home Assistant's Supervisor for the broker that it offers to apps."""

import http.client
import time
import urllib.error
import urllib.request

import msgspec
import structlog

from agent.addresses import BrokerAddress
from agent.service.logs import Throttle

log = structlog.get_logger()

ANSWER_SECONDS = 10.0
RETRY_SECONDS = 2.0
MAX_BYTES = 65_536
REMEDY = "install and start the Mosquitto app, or name another broker in this app's options"


class SupervisorError(Exception):
    """The Supervisor gave an answer that no waiting will change."""


class MqttService(msgspec.Struct):
    host: str
    port: int
    ssl: bool = False
    username: str | None = None
    password: str | None = None

    @property
    def url(self) -> str:
        return str(BrokerAddress(self.host, self.port, self.ssl))


class _Answer(msgspec.Struct):
    data: MqttService


def wait_for_mqtt_service(supervisor: str, token: str) -> MqttService:
    """Ask until there is a broker, since the Mosquitto app may start later than this one."""
    throttle = Throttle(burst=1)
    while True:
        try:
            return _ask(supervisor, token)
        except urllib.error.HTTPError as error:
            if error.code in (401, 403):
                raise SupervisorError(
                    f"the Supervisor refuses this app the broker's login (status {error.code}); "
                    "reinstall the app, or name a broker in its options"
                ) from None
            problem = f"the Supervisor knows of no broker (status {error.code})"
        except (OSError, http.client.HTTPException) as error:
            problem = f"the Supervisor does not answer: {error}"
        if throttle.admit("waiting") is not None:
            log.warning("waiting_for_broker", problem=problem, remedy=REMEDY)
        time.sleep(RETRY_SECONDS)


def _ask(supervisor: str, token: str) -> MqttService:
    request = urllib.request.Request(f"{supervisor.rstrip('/')}/services/mqtt")
    request.add_unredirected_header("Authorization", f"Bearer {token}")
    # No proxy may see the token or the password.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(request, timeout=ANSWER_SECONDS) as response:
        body = response.read(MAX_BYTES)
    try:
        return msgspec.json.decode(body, type=_Answer).data
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise SupervisorError(f"cannot read the Supervisor's account of MQTT: {error}") from None
