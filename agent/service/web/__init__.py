"""The page, its JSON API, the metrics and the replay report."""

from collections.abc import Callable

from agent.service.web.dashboard import Dashboard
from agent.settings import Settings

__all__ = ["start_web"]


def start_web(
    settings: Settings, dashboard: Dashboard, report: Callable[[str | None], None] = lambda _: None
) -> None:
    """Serve on daemon threads, or raise SettingsError.

    An address that cannot be had yet is tried again. `report` is told why, and None once it works.
    """
    # Imported here, so that writing a report does not load a server.
    from agent.service.web.server import serve

    serve(settings, dashboard, report)
