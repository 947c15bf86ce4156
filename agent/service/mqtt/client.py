"""Makes a paho client from the settings, and puts connection failures in plain words."""

import contextlib
import socket
import ssl

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from agent.loading import SettingsError, read_secret
from agent.service.mqtt.framing import client_class
from agent.service.mqtt.plain_client import PlainClient, ProtocolError
from agent.settings import Settings

PROTOCOLS = {
    "auto": (MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311),
    "5": (MQTTProtocolVersion.MQTTv5,),
    "3.1.1": (MQTTProtocolVersion.MQTTv311,),
}
# OpenSSL's X509_V_ERR codes for a chain that leads to no trusted CA. The others mean that a
# certificate is itself unfit, as many home-made ones are for Python 3.13.
UNKNOWN_ISSUER_CODES = (2, 7, 18, 19, 20, 21)


class BrokerError(Exception):
    """The broker cannot be used. `stage` is `connection`, `tls` or `login`."""

    def __init__(self, stage: str, problem: str, remedy: str) -> None:
        super().__init__(f"{problem}. {remedy}")
        self.stage = stage
        self.problem = problem
        self.remedy = remedy


class Connector:
    """Reads the secrets and certificates once, so that a mistake in them stops start-up."""

    def __init__(self, settings: Settings) -> None:
        self.address = settings.broker_address
        self.protocols = PROTOCOLS[settings.mqtt_version]
        self._settings = settings
        self._username = settings.username or self.address.username
        self._password = read_secret("password", settings.password, settings.password_file)
        if self._password is not None and self._username is None:
            raise SettingsError("a password is set, but no username")
        self._tls = _tls_context(settings) if self.address.tls else None

    def client(
        self, client_id: str, protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311
    ) -> PlainClient:
        client = client_class()(client_id, protocol)
        if self._username is not None:
            client.username_pw_set(self._username, self._password)
        if self._tls is not None:
            client.tls_set_context(self._tls)
        return client

    def connect(self, client: Client) -> None:
        """Open the connection, which blocks. The broker's answer comes through the callbacks."""
        try:
            client.connect(self.address.host, self.address.port, self._settings.keepalive)
        except (OSError, ValueError) as error:
            raise self.explain(error) from None
        connection = client.socket()
        if isinstance(connection, socket.socket):
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def explain(self, error: Exception | None) -> BrokerError:
        """Describe a failure to connect; None stands for a broker that hung up unasked."""
        broker = self.address
        if isinstance(error, ProtocolError):
            version = self._settings.mqtt_version.replace("auto", "5 or 3.1.1")
            remedy = "Check that this port is a broker's, and that it allows that protocol version"
            return BrokerError("connection", f"{broker} does not accept MQTT {version}", remedy)
        if isinstance(error, ssl.SSLError):
            return _explain_tls(error, self._settings)
        if error is None or isinstance(error, ConnectionResetError | BrokenPipeError):
            return _explain_hang_up(self._settings)
        if isinstance(error, socket.gaierror | ValueError):
            return BrokerError("connection", f"the host {broker.host} is unknown", "Check `broker`")
        cause = getattr(error, "strerror", None) or str(error)
        remedy = "Check that the broker runs and listens on this address and port"
        return BrokerError("connection", f"cannot reach {broker}: {cause}", remedy)

    def explain_refusal(self, code: ReasonCode) -> BrokerError:
        if code == "Unsupported protocol version":
            return self.explain(ProtocolError())
        if code not in ("Not authorized", "Bad user name or password"):
            remedy = "The broker's log has the details"
            return BrokerError("login", f"{self.address} refused the connection: {code}", remedy)
        if self._username is None:
            problem = "needs a login: not authorized without a username and password"
        elif self._password is None:
            problem = f"refused the login of {self._username}: no password is set"
        else:
            problem = f"refused the login of {self._username}: wrong username or password"
            if self._password != self._password.strip():
                problem += " (the password begins or ends with a space)"
        remedy = "Check `username`, and `password_file` or HUBTRUST_PASSWORD"
        return BrokerError("login", f"{self.address} {problem}", remedy)


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise SettingsError(f"ca_file {settings.ca_file}: {_file_problem(error)}") from None
    if settings.cert_file is not None:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            key = f"key_file {settings.key_file}" if settings.key_file else "no key_file"
            files = f"cert_file {settings.cert_file} with {key}"
            raise SettingsError(f"{files}: {_file_problem(error)}") from None
    return context


def _file_problem(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return "not a usable PEM file (a key must be unencrypted and fit its certificate)"
    return str(error.strerror)


def _explain_tls(error: ssl.SSLError, settings: Settings) -> BrokerError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return _explain_certificate(error, settings)
    if "ALERT" in (error.reason or ""):
        return _explain_alert(error, settings)
    return _explain_hang_up(settings)


def _explain_certificate(error: ssl.SSLCertVerificationError, settings: Settings) -> BrokerError:
    detail = error.verify_message.rstrip(".")
    if "mismatch" in detail:
        remedy = "Write `broker` with a name that is in the certificate"
    elif "expired" in detail or "not yet valid" in detail:
        remedy = "Check this machine's clock and the certificate's dates"
    elif error.verify_code not in UNKNOWN_ISSUER_CODES:
        remedy = "Issue the broker's certificate and its CA anew, as mosquitto/setup.sh does"
    elif settings.ca_file:
        remedy = f"The CA in ca_file {settings.ca_file} did not sign it; use the broker's CA"
    else:
        remedy = "Set ca_file to the CA certificate that signed it"
    problem = f"the TLS certificate of {settings.broker_address} is not trusted: {detail}"
    return BrokerError("tls", problem, remedy)


def _explain_alert(error: ssl.SSLError, settings: Settings) -> BrokerError:
    """Describe the broker's reason for ending the handshake."""
    broker = settings.broker_address
    alert = error.reason.partition("ALERT_")[2].lower().replace("_", " ")
    # Before TLS 1.3, a missing client certificate is only a "handshake failure".
    if settings.cert_file is None and alert in ("certificate required", "handshake failure"):
        problem = f"{broker} ended TLS with '{alert}', and no client certificate is set"
        remedy = "Set cert_file and key_file, or use the broker's port for passwords"
    elif settings.cert_file and (
        "certificate" in alert or alert in ("unknown ca", "decrypt error")
    ):
        problem = f"{broker} refused the client certificate {settings.cert_file}: {alert}"
        remedy = "Set cert_file and key_file to a current certificate from the broker's CA"
    else:
        problem = f"TLS with {broker} failed: {alert}"
        remedy = "The broker's log has the details"
    return BrokerError("tls", problem, remedy)


def _explain_hang_up(settings: Settings) -> BrokerError:
    broker = settings.broker_address
    if not broker.tls:
        remedy = "If this port speaks TLS, write the broker as mqtts://"
        return BrokerError("connection", f"{broker} hung up without an answer", remedy)
    remedy = "If this port does not speak TLS, write the broker as mqtt://. "
    if settings.cert_file:
        remedy += "If it does, check that it accepts the client certificate in cert_file"
    else:
        remedy += "If it wants a client certificate, set cert_file and key_file"
    return BrokerError("tls", f"{broker} broke off TLS without a reason", remedy)
