"""Who may read the page, and who may reset from it."""

import base64
import hashlib
import hmac
import ipaddress
import re
import socket
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import SecretStr

from agent.addresses import WebAddress
from agent.loading import SettingsError, read_secret
from agent.settings import Settings

SHORTEST_TOKEN = 16
MAKE_ONE = "make one with `openssl rand -hex 16`"
HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")


class Access:
    """Raises SettingsError for settings that would expose the page, or could never work."""

    def __init__(self, settings: Settings, address: WebAddress) -> None:
        self._full = _token_digest("web_token", settings.web_token, settings.web_token_file)
        self._reading = _token_digest(
            "web_read_token", settings.web_read_token, settings.web_read_token_file
        )
        if self._full is not None and self._full == self._reading:
            raise SettingsError(f"web_read_token must differ from web_token; {MAKE_ONE}")
        self.needs_token = bool(self._full or self._reading)
        self._ingress = settings.web_ingress
        self.is_behind_ingress = self._ingress is not None
        if not (self.needs_token or address.is_loopback or self.is_behind_ingress):
            raise SettingsError(
                f"web = {address} can be reached from other machines, so it needs a token: "
                f"{MAKE_ONE}, and set web_token_file or HUBTRUST_WEB_TOKEN"
            )
        self._public = not address.is_loopback
        self._names = {"localhost", address.host.lower(), *map(_named_host, settings.web_hosts)}
        if settings.web_url is not None:
            self._names.add(urlsplit(settings.web_url).hostname or "")
        if self._public:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own.partition('.')[0]}.local"}
        # A broker that wants a login may reserve resets for an operator. The page must not
        # hand that right to every account on the machine.
        logs_in = settings.username or settings.broker_address.username or settings.cert_file
        anyone_may = not self.needs_token and (self.is_behind_ingress or not logs_in)
        self.allows_reset = self._full is not None or anyone_may

    def knows_peer(self, peer: str) -> bool:
        """Behind an ingress, admit its address alone. No header has a say in this."""
        if self._ingress is None:
            return True
        # A socket that serves both families gives IPv4 peers in IPv6 form.
        return peer.removeprefix("::ffff:") == str(self._ingress)

    def knows_host(self, header: str | None) -> bool:
        """Keep out a foreign site that points its own name at this machine (DNS rebinding).

        The port does not matter, so that tunnels work. Only a script can leave the header out.
        An ingress passes on whichever name the browser used, and has checked its login.
        """
        if header is None or self.is_behind_ingress:
            return True
        host = host_name(header)
        if host in self._names:
            return True
        try:
            return ipaddress.ip_address(host or "").is_loopback or self._public
        except ValueError:
            return False

    def admits(self, authorization: str | None) -> bool:
        """Accept a token as a bearer token, or as the password of a login under any name."""
        return (
            not self.needs_token
            or _presents(authorization, self._full)
            or self.only_reads(authorization)
        )

    def only_reads(self, authorization: str | None) -> bool:
        return _presents(authorization, self._reading)


def _presents(authorization: str | None, digest: bytes | None) -> bool:
    scheme, _, credential = (authorization or "").partition(" ")
    offered = credential.strip().encode("utf-8", "replace")
    if scheme.lower() == "basic":
        try:
            offered = base64.b64decode(offered, validate=True).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    # Digests are of one length, so the time taken does not even tell the token's length.
    return digest is not None and hmac.compare_digest(_digest(offered), digest)


def host_name(text: str) -> str | None:
    """Return the host of HOST or HOST:PORT, or None if the text is neither.

    >>> [host_name(text) for text in ("Pi.local.:8787", "[::1]", "a@localhost")]
    ['pi.local', '::1', None]
    """
    match = HOST.fullmatch(text.strip().lower())
    return None if match is None else match["ipv6"] or match["name"].removesuffix(".")


def is_same_origin(fetch_site: str | None, origin: str | None, *hosts: str | None) -> bool:
    """Judge a request by the headers that a browser sets and a page cannot forge.

    Browsers send Sec-Fetch-Site only over HTTPS and on loopback. Scripts send neither header.
    """
    if fetch_site is not None:
        return fetch_site == "same-origin"
    return origin is None or origin.lower().partition("://")[2] in [h.lower() for h in hosts if h]


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


def _token_digest(name: str, given: SecretStr | None, file: Path | None) -> bytes | None:
    token = read_secret(name, given, file)
    if token is None:
        return None
    token = token.strip()
    if len(token) < SHORTEST_TOKEN:
        raise SettingsError(f"{name} needs at least {SHORTEST_TOKEN} characters; {MAKE_ONE}")
    if not re.fullmatch(r"[!-~]+", token):
        raise SettingsError(f"{name} must be printable ASCII without spaces; {MAKE_ONE}")
    return _digest(token.encode())


def _named_host(entry: str) -> str:
    host = host_name(entry)
    if host is None:
        raise SettingsError(
            f'web_hosts holds {entry!r}; give bare host names, such as ["hub.example.org"], '
            "without a scheme, a path or wildcards"
        )
    return host
