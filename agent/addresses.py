"""The kinds of network address that users write."""

import ipaddress
from typing import NamedTuple, Self
from urllib.parse import unquote, urlsplit

BROKER_FORM = "must be mqtt://host:port or mqtts://host:port, with a port from 1 to 65535"
WEB_FORM = "must be HOST:PORT, such as 127.0.0.1:8787, or off"
HOME_ASSISTANT_FORM = "must be the address in your browser, such as http://homeassistant.local:8123"


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool = False
    username: str | None = None

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read a broker URL. The scheme and the port may be left out.

        >>> print(BrokerAddress.parse("mqtts://pi.local"))
        mqtts://pi.local:8883
        """
        if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
            raise ValueError(
                "must not hold a password, which would show in the process list; "
                "use password_file or HUBTRUST_PASSWORD"
            )
        try:
            parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
            host, port = parts.hostname, parts.port
        except ValueError:
            raise ValueError(BROKER_FORM) from None
        if parts.scheme not in ("mqtt", "mqtts") or not host or port == 0 or parts.path.strip("/"):
            raise ValueError(BROKER_FORM)
        tls = parts.scheme == "mqtts"
        username = unquote(parts.username) if parts.username else None
        return cls(host, port or (8883 if tls else 1883), tls, username)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{_bracketed(self.host)}:{self.port}"


class WebAddress(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Read HOST:PORT, or return None for `off`. Port 0 picks a free port."""
        if text.strip().lower() == "off":
            return None
        host, _, port = text.strip().rpartition(":")
        if not host or "/" in host or not port.isdecimal() or int(port) > 65_535:
            raise ValueError(WEB_FORM)
        return cls(host.strip("[]"), int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"{_bracketed(self.host)}:{self.port}"


class HomeAssistantAddress(NamedTuple):
    origin: str
    websocket_url: str

    @classmethod
    def parse(cls, url: str) -> Self | None:
        """Read the address of any of its pages, or of the WebSocket itself. None for `off`.

        >>> HomeAssistantAddress.parse("https://ha.example.org/lovelace/0").websocket_url
        'wss://ha.example.org/api/websocket'
        >>> print(HomeAssistantAddress.parse("homeassistant.local"))
        http://homeassistant.local:8123
        """
        url = url.strip()
        if url.lower() == "off":
            return None
        if "@" in url:
            raise ValueError("must not hold a login; use home_assistant_token_file")
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            host, port = parts.hostname, parts.port
        except ValueError:
            raise ValueError(HOME_ASSISTANT_FORM) from None
        if parts.scheme not in ("http", "https", "ws", "wss") or not host or port == 0:
            raise ValueError(HOME_ASSISTANT_FORM)
        if port is None and "://" not in url:
            port = 8123
        place = _bracketed(host) + (f":{port}" if port else "")
        secure = "s" if parts.scheme in ("https", "wss") else ""
        path = parts.path if parts.path.endswith("/websocket") else "/api/websocket"
        return cls(f"http{secure}://{place}", f"ws{secure}://{place}{path}")

    def __str__(self) -> str:
        return self.origin
