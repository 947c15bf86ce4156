"""The page, its JSON API, the metrics and the replay report."""

from agent.service.dashboard import Dashboard
from agent.settings import Settings

__all__ = ["start_web"]


def start_web(settings: Settings, dashboard: Dashboard) -> None:
    """Serve on daemon threads, or raise SettingsError."""
    # Imported here, so that writing a report does not load a server.
    from agent.service.web.server import serve

    serve(settings, dashboard)
