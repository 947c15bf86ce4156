"""Home Assistant's MQTT discovery."""

from agent.engine import Engine, Publication


class Discovery:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def subscriptions(self) -> list[str]:
        return []

    def owns(self, topic: str) -> bool:
        return False

    def announce(self) -> list[Publication]:
        return []

    def observe(self, news: list[Publication]) -> list[Publication]:
        return []

    def tidy(self, topic: str, payload: bytes) -> list[Publication]:
        return []
