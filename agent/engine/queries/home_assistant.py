"""What the service may ask of an engine about Home Assistant's entities."""

from agent.engine.core import Engine
from agent.formats.home_assistant.originals import Original


def wanted_entities(engine: Engine) -> list[str]:
    return engine.router.home_assistant.wanted()


def has_new_names(engine: Engine) -> bool:
    return engine.router.home_assistant.has_new_names()


def originals(engine: Engine) -> dict[str, Original]:
    """Return how Home Assistant shows each device. Without its API, that is not known."""
    is_read = engine.settings.home_assistant_address is not None
    return engine.router.home_assistant.originals if is_read else {}


def forget_labels(engine: Engine) -> None:
    """Call this where the API is not set up, so that no label of an earlier run still counts."""
    engine.router.home_assistant.forget_labels()
