"""What the service may ask of an engine about Home Assistant's entities."""

from agent.engine.core import Engine


def wanted_entities(engine: Engine) -> list[str]:
    return engine.router.home_assistant.wanted()


def forget_labels(engine: Engine) -> None:
    """Call this where the API is not set up, so that no label of an earlier run still counts."""
    engine.router.home_assistant.forget_labels()
