"""Drops values that arrive twice: radios repeat their frames, and gateways overlap."""

import math
from typing import Any

from agent.formats.cache import Cache
from agent.formats.fields.units import Sample

_ECHO_SECONDS = 3.0


class Retransmissions:
    def __init__(self, heard: Cache[tuple[str, str], list[Any]]) -> None:
        self._heard = heard

    def unheard(
        self, device: str, samples: list[Sample], now: float, path: str | None
    ) -> list[Sample]:
        """Where `path` names the way of delivery, only a copy that came another way is dropped."""
        fresh = []
        for meaning, raw in samples:
            key = (device, meaning.field.name)
            value = meaning.convert(raw)
            last = self._heard.get(key)
            if last is None:
                self._heard.put(key, [value, now, path])
            elif (
                0 <= now - last[1] < _ECHO_SECONDS
                and (path is None or path != last[2])
                and _same(value, last[0])
            ):
                continue
            else:
                last[:] = value, now, path
            fresh.append((meaning, raw))
        return fresh


def _same(one: float, other: float) -> bool:
    # Two spellings of one number may be rounded differently.
    return abs(one - other) < 1e-3 or (math.isnan(one) and math.isnan(other))
