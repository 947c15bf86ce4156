"""What a template comes down to: a list of cases, each of which picks a value or names a state."""

import math
import operator
from typing import Any, NamedTuple

from agent.formats.parsing import interpret, state_word

MISSING = object()

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Split(NamedTuple):
    """A step that cuts a text into a list. An empty separator means white space."""

    separator: str


JsonPath = tuple[str | int | Split, ...]


class Pick(NamedTuple):
    """The value at a path, times `scale`, plus `offset`."""

    path: JsonPath
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_plain(self) -> bool:
        return self.scale == 1 and not self.offset


class Condition(NamedTuple):
    """`test` is `defined`, `number`, `true`, `in` (one of `words`), or an ordering with `bound`."""

    pick: Pick
    test: str
    words: tuple[str, ...] = ()
    bound: float = 0.0


class Case(NamedTuple):
    """If all conditions hold, the result is a pick, a constant, or None for no value."""

    conditions: tuple[Condition, ...]
    result: Pick | str | float | bool | None


Cases = tuple[Case, ...]


def follow(document: Any, path: JsonPath) -> Any:
    """The value at a path, or `MISSING`."""
    for step in path:
        if isinstance(step, Split):
            if not isinstance(document, str):
                return MISSING
            document = document.split(step.separator or None)
        elif isinstance(document, dict):
            document = document.get(step, MISSING)
        elif isinstance(document, list) and isinstance(step, int):
            document = document[step] if -len(document) <= step < len(document) else MISSING
        else:
            return MISSING
    return document


def select(document: Any, cases: tuple[Case, ...], *, is_boolean: bool) -> Any:
    """The result of the first case that holds, or `MISSING`.

    A sensor's constant, as in `else 0`, stands in for a missing value, unless it is what was sent.
    A binary sensor's is its state.
    """
    for conditions, result in cases:
        if not all(_holds(document, condition, is_boolean) for condition in conditions):
            continue
        if isinstance(result, Pick):
            return _value(document, result)
        tested = [_value(document, condition.pick) for condition in _tested(cases)]
        if is_boolean:
            is_result = result not in (None, "") and any(one is not MISSING for one in tested)
        else:
            picks = [case.result for case in cases if isinstance(case.result, Pick)]
            is_result = any(_number(_value(document, pick)) == result for pick in picks)
        return result if is_result else MISSING
    return MISSING


def _tested(cases: tuple[Case, ...]) -> list[Condition]:
    return [condition for case in cases for condition in case.conditions]


def _value(document: Any, pick: Pick) -> Any:
    value = follow(document, pick.path)
    if pick.is_plain or value is MISSING:
        return value
    number = _number(value)
    return None if math.isnan(number) else round(number * pick.scale + pick.offset, 9)


def _holds(document: Any, condition: Condition, is_boolean: bool) -> bool:
    value, test = _value(document, condition.pick), condition.test
    if value is MISSING or test == "defined":
        return value is not MISSING
    if test == "in":
        return state_word(value) in condition.words
    if test == "true":
        # To a binary sensor the text `0` is a state. To others it is a value like any other.
        return bool(value) and not (is_boolean and state_word(value) == "0")
    if test == "number":
        return not math.isnan(_number(value))
    return test in _ORDERINGS and _ORDERINGS[test](_number(value), condition.bound)


def _number(value: object) -> float:
    # By way of text, an integer beyond the range of floats is no number, and does not raise.
    number = interpret(str(value).strip()) if isinstance(value, str | int | float) else None
    return number if isinstance(number, float) else math.nan
