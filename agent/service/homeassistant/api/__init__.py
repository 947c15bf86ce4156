"""Home Assistant's WebSocket API.

The agent keeps one connection, so that a refused token is tried once and not once for each use.
The runner makes it with `Client.from_settings`, which gives None where the API is not set up.
Whatever needs it attaches a worker before the client starts:

    def work(connection: Connection) -> None:
        connection.subscribe({"type": "subscribe_events", "event_type": "…"}, taps.append)
        services = connection.request({"type": "get_services"})
        while not connection.wait_closed(1.0):
            ...

    client.attach("notifications", work)

The worker runs in a thread of its own, anew for each connection, once Home Assistant has finished
starting. It may block. `ConnectionLostError` ends it quietly, and it need not catch that. Any
other error is logged, and the connection is made again. Subscriptions outlive the worker's
return and end with the connection. Their callbacks run in the reading thread, so they only queue.
Neither kind of thread may touch the engine: hand things to the loop, and call
`BrokerConnection.wake`.
"""

from agent.service.homeassistant.api.client import Client
from agent.service.homeassistant.api.connection import (
    CommandError,
    Connection,
    ConnectionLostError,
    TokenRefusedError,
)

__all__ = ["Client", "CommandError", "Connection", "ConnectionLostError", "TokenRefusedError"]
