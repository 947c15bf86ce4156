"""Finds what `[inputs.fields]` says of a table's series, so that its description is true."""

from collections.abc import Iterator, Mapping, Sequence

from agent.formats import Inputs
from agent.formats.context import Context
from agent.formats.decoders.native import table_meaning
from agent.formats.fields.overrides import TABLE, Statement
from agent.formats.identity.identities import NATIVE
from agent.formats.parsing import UnreadableError
from agent.limits import Limits
from agent.recordings.headings.translation import keyed
from agent.recordings.tables.series import Series
from agent.wording import listing


class Stated:
    def __init__(self, inputs: Inputs) -> None:
        self._context = Context(inputs, Limits()) if inputs.fields else None

    def about(self, series: Series) -> Statement | None:
        """Return the statement that the decoders will apply to a series, if there is one."""
        if (context := self._context) is None:
            return None
        try:
            device = context.identities.look_up(series.device, NATIVE)
            meaning = table_meaning(context, keyed(series.field, series.unit, series.gloss))
        except UnreadableError:
            return None
        return None if device is None else context.statement_on(device, meaning)


def notes_on(series: Sequence[Series], statements: Mapping[int, Statement]) -> Iterator[str]:
    """Tell of the statements that say more than a unit."""
    by_effect: dict[str, list[str]] = {}
    for index, statement in statements.items():
        if statement.ignore or statement.quantity:
            effect = "left out" if statement.ignore else f"read as {statement.quantity}"
            name = f"{series[index].device[:60]}: {series[index].field[:60]}"
            by_effect.setdefault(effect, []).append(repr(name))
    for effect, names in by_effect.items():
        yield f"{listing(names)}: {effect}, as {TABLE} says"
