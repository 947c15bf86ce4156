"""Starts Home Assistant so that Python refuses it every address but loopback."""

import sys

from aiohttp import ThreadedResolver
from homeassistant import __main__, bootstrap
from homeassistant.helpers import aiohttp_client

LOOPBACK = {"127.0.0.1", "::1", "localhost"}
# paho binds to this before it connects.
ANY_SOURCE = ("", 0)


def keep_to_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
    elif event == "socket.getaddrinfo":
        address = arguments
    else:
        return
    if isinstance(address, tuple) and address[0] not in LOOPBACK and address != ANY_SOURCE:
        raise PermissionError(f"the tests keep to loopback, and {address[0]!r} is not")


class PlainResolver(ThreadedResolver):
    """Home Assistant's own resolver would listen for mDNS on every interface."""

    real_close = ThreadedResolver.close


sys.addaudithook(keep_to_loopback)
aiohttp_client._async_make_resolver = lambda _hass: PlainResolver()
# These load even without `default_config`, and exist to reach outside.
bootstrap.DEFAULT_INTEGRATIONS -= {"analytics", "brands", "marketplace"}
sys.exit(__main__.main())
