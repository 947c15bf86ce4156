"""Names that a release had, and where they are today. New code uses the new places.

A module that has lost some says `__getattr__ = former_names(__name__)`.
"""

from collections.abc import Callable
from importlib import import_module

# By former module: each name's module, with its new name where that differs.
MOVED = {
    "agent.cli.replay": dict.fromkeys(
        ("CHUNK", "MOST_PROBLEMS_SHOWN", "STRAY_SECONDS", "Timed"), "agent.cli.reading"
    ),
    "agent.cli.reset": {"ANSWER_SECONDS": "agent.cli.commands"},
    "agent.cli.status": {"MOST_DEVICES": "agent.cli.picture"},
    "agent.engine.fleet.engine": {"TRANSIT_SECONDS": "agent.engine.fleet.freshness"},
    "agent.formats.discovery": {"Discovery": "agent.formats.discovery:DiscoveryDecoder"},
    "agent.formats.quantities": dict.fromkeys(("QUANTITIES", "Quantity"), "agent.quantities"),
    "agent.formats.templates": dict.fromkeys(("MISSING", "follow"), "agent.formats.selections"),
    "agent.recordings.columns": {
        "HEADER_LINES": "agent.recordings.header",
        "clean": "agent.recordings.grid",
        "dialect": "agent.recordings.grid",
    },
    "agent.service.client": dict.fromkeys(
        ("READ_AHEAD", "ReadAheadClient"), "agent.service.readahead"
    ),
    "agent.service.diagnosis.findings": {"Check": "agent.service.diagnosis.findings:Reporter"},
    "agent.service.frames": {"Sifter": "agent.service.frames:FrameParser"},
    "agent.service.homeassistant.configs": dict.fromkeys(
        ("COUNTER_DECIMALS", "LONGEST_NAME", "LONGEST_UNIT"),
        "agent.service.homeassistant.measurements",
    ),
    "agent.service.homeassistant.discovery": dict.fromkeys(
        ("MOST_AWAITED", "RETURN_SECONDS", "RETURN_SECONDS_WITHOUT_STATE"),
        "agent.service.homeassistant.announcements",
    ),
    "agent.service.homeassistant.templates": dict.fromkeys(
        ("LONGEST_SUSPECT", "MOST_SUSPECTS"), "agent.service.homeassistant.states"
    ),
    "agent.service.keeper": {
        **dict.fromkeys(
            ("EngineMaker", "FIRST_SAVE_SECONDS", "RETRY_SECONDS"), "agent.service.persistence"
        ),
        "Keeper": "agent.service.persistence:Persistence",
    },
    "agent.service.link": {
        "FAREWELL_SECONDS": "agent.service.link:CLOSING_SECONDS",
        "READ_BUDGET": "agent.service.session",
    },
    "agent.service.notifications.targets": dict.fromkeys(
        (
            "BURST",
            "FIRST_RETRY_SECONDS",
            "INTERVAL_SECONDS",
            "LONGEST_RETRY_SECONDS",
            "MOST_AT_ONCE",
        ),
        "agent.service.notifications.pace",
    ),
    "agent.service.web.report": dict.fromkeys(
        ("MOST_ROWS", "ROW_BYTES", "ZOOM_BYTES"), "agent.service.web.excerpt"
    ),
    "agent.service.wire": dict.fromkeys(("covers", "drop_covered"), "agent.formats.patterns"),
}


def former_names(module: str) -> Callable[[str], object]:
    """Return a module's `__getattr__`, which imports nothing until a former name is asked for."""

    def find(name: str) -> object:
        if name not in MOVED[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        place, _, new_name = MOVED[module][name].partition(":")
        return getattr(import_module(place), new_name or name)

    return find
