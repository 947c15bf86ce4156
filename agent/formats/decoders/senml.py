"""SenML (RFC 8428) as JSON. The topic names the device, so a pack cannot speak for another."""

import re
from functools import partial
from typing import Any

from agent.formats.context import Context
from agent.formats.fields.units import Sample
from agent.formats.naming import Hint, classify
from agent.formats.parsing import UnreadableError
from agent.formats.routes import SKIP, Call, Events, Format, Route

_SEPARATOR = re.compile(r"[/:]")
_COORDINATES = ("lat", "lon")


class SenMl(Format):
    name = "senml"

    def route(self, base: str, levels: list[str]) -> Route | None:
        device = self.claim("/".join(levels))
        return SKIP if device is None else Call(partial(self._read, device), device)

    def _read(self, device: str, payload: bytes, retain: bool, now: float) -> Events:
        pack = self.context.parse(payload)
        if not is_pack(pack):
            raise UnreadableError("malformed", "the payload is no array of SenML records")
        return self.context.report(device, pack_samples(self.context, pack), retain)


def is_pack(document: object) -> bool:
    return (
        isinstance(document, list)
        and all(isinstance(record, dict) for record in document)
        and any("n" in record or "bn" in record for record in document)
    )


def pack_samples(context: Context, pack: list[dict[str, Any]]) -> list[Sample]:
    """The newest value of each name. A name with several units makes a field of each."""
    bases: dict[str, Any] = {}
    first_base: str | None = None
    units: dict[str, str] = {}
    newest: dict[str, tuple[float, Sample]] = {}
    for record in pack:
        bases |= {key: record[key] for key in ("bn", "bt", "bu", "bv") if key in record}
        if "v" not in record and "vb" not in record:
            continue
        base, own = _text(bases.get("bn")), _text(record.get("n"))
        first_base = base if first_base is None else first_base
        name = own if own and base == first_base else base + own
        word = _SEPARATOR.split(context.check_name(name).rstrip("/:"))[-1] or "value"
        unit = _text(record.get("u", bases.get("bu")))[:32]
        if unit in _COORDINATES:
            continue
        meaning = classify(word, Hint(unit, boolean="v" not in record))
        if units.setdefault(name, unit) != unit and unit:
            name = f"{name or word}.{unit}"
        value = record.get("v", record.get("vb"))
        if "v" in record and "bv" in bases and isinstance(value, float | int):
            value = _number(value) + _number(bases["bv"])
        time = _number(bases.get("bt")) + _number(record.get("t"))
        if name not in newest or time >= newest[name][0]:
            newest[name] = time, (meaning.named(name or word), value)
    return [sample for _, sample in newest.values()]


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _number(value: object) -> float:
    # By way of text, an integer beyond the range of floats becomes infinite and does not raise.
    return float(str(value)) if type(value) in (int, float) else 0.0
