"""Binds the page's address, and runs waitress beside the agent's loop."""

import contextlib
import errno
import logging
import socket
import threading
import time
from collections.abc import Callable

import structlog
import waitress.server

from agent.addresses import WebAddress
from agent.loading import SettingsError
from agent.service.logs import Throttle
from agent.service.web.access import Access
from agent.service.web.app import make_app
from agent.service.web.dashboard import Dashboard
from agent.settings import Settings

log = structlog.get_logger()

THREADS = 3
RETRY_SECONDS = 2.0
# Requests wake the server at once. Without any, it only wakes to close idle connections.
IDLE_SECONDS = 30
MAX_REQUEST_BYTES = 16_384
REMEDIES = {
    errno.EADDRINUSE: "stop the program that uses it, or choose another port with --web HOST:PORT",
    errno.EACCES: "choose a port above 1023 with --web HOST:PORT",
}
HOST_REMEDY = "give --web one of this machine's own addresses, such as 127.0.0.1:8787"


def serve(
    settings: Settings, dashboard: Dashboard, report: Callable[[str | None], None] = lambda _: None
) -> None:
    address = settings.web_address
    if address is None:
        return
    access = Access(settings, address)

    def keep_trying() -> None:
        while True:
            time.sleep(RETRY_SECONDS)
            with contextlib.suppress(OSError):
                _start(_listen(address), address, dashboard, access)
                report(None)
                return

    try:
        listener = _listen(address)
    except (OSError, UnicodeError) as error:
        problem = _explain(address, error)
        # A port comes free and an address comes up, but a choice that can never work is a mistake.
        if isinstance(error, PermissionError | UnicodeError) and "web" in settings.model_fields_set:
            raise SettingsError(problem) from None
        log.error("web_unavailable", problem=problem)
        report(problem)
        threading.Thread(target=keep_trying, name="bind", daemon=True).start()
    else:
        _start(listener, address, dashboard, access)


def _start(
    listener: socket.socket, address: WebAddress, dashboard: Dashboard, access: Access
) -> None:
    _forward_logs()
    server = waitress.server.create_server(
        make_app(dashboard, access),
        sockets=[listener],
        threads=THREADS,
        ident="hubtrust",
        asyncore_loop_timeout=IDLE_SECONDS,
        asyncore_use_poll=True,
        channel_timeout=IDLE_SECONDS,
        max_request_header_size=2 * MAX_REQUEST_BYTES,
        max_request_body_size=MAX_REQUEST_BYTES,
        log_socket_errors=False,
        clear_untrusted_proxy_headers=not access.is_behind_ingress,
    )
    threading.Thread(target=server.run, name="web", daemon=True).start()
    bound = address._replace(port=listener.getsockname()[1])
    log.info("web_started", url=f"http://{bound}/", needs_token=access.needs_token)


def _listen(address: WebAddress) -> socket.socket:
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    # Of a name's addresses IPv4 comes first, because every client falls back to it.
    family, _, _, _, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    both = address.host == "::" and socket.has_dualstack_ipv6()
    return socket.create_server(place, family=family, dualstack_ipv6=both)


def _explain(address: WebAddress, error: OSError | UnicodeError) -> str:
    if isinstance(error, OSError):
        cause = str(error.strerror).partition(" (")[0]
        remedy = REMEDIES.get(error.errno or 0, HOST_REMEDY)
    else:
        cause = "not a host name"
        remedy = HOST_REMEDY
    return f"cannot serve the page on {address} ({cause}); {remedy}, or use --web off"


class _ToStructlog(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._throttle = Throttle()

    def emit(self, record: logging.LogRecord) -> None:
        # The kind is the place in the code, because a message can hold a client's own text.
        fields = self._throttle.admit(f"{record.module}:{record.lineno}")
        if fields is not None:
            write = log.error if record.levelno >= logging.ERROR else log.warning
            trace = {"exc_info": record.exc_info} if record.exc_info else {}
            write("web_problem", problem=record.getMessage(), **fields, **trace)


def _forward_logs() -> None:
    logger = logging.getLogger("waitress")
    logger.handlers = [_ToStructlog()]
    logger.propagate = False
    # A browser asks for more files at once than there are threads, which is no problem.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
