"""Turns a template's syntax tree into cases.

jinja2 only parses the text. The tree is never compiled or rendered, so no template is executed.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import jinja2
from jinja2 import nodes

from agent.formats.discovery.selections import Case, Cases, Condition, Pick, Split
from agent.formats.parsing import is_encodable, state_word

_Result = Pick | str | float | bool | None

# Far above what firmwares emit; they bound the work on a hostile template.
_MAX_CASES = 24
_DEEPEST = 40
# The devices of one make share their templates.
_MAX_REMEMBERED = 256

_PARSE = jinja2.Environment().parse
_ONE_NUMBER = re.compile(r"%0?\.?[0-9]?[fd]")
_CONSTANTS: dict[str, _Result] = {"true": True, "false": False, "none": None}
# These change a value's precision, type or letter case at most.
_HARMLESS = frozenset(
    ("float", "int", "round", "default", "is_defined", "trim", "strip", "string", "lower", "upper")
) | {"bool", "from_json"}
_KEYWORDS = ("default", "precision", "method")
_SIGNS = {"eq": "==", "ne": "!=", "lt": "<", "lteq": "<=", "gt": ">", "gteq": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class _UnsupportedError(Exception):
    """The template computes something, or is no template."""


@lru_cache(_MAX_REMEMBERED)
def cases_of(template: str) -> Cases | None:
    try:
        tree = _PARSE(template)
    except (jinja2.TemplateSyntaxError, SyntaxError, RecursionError):
        # jinja2 lets Python's SyntaxError through for a number in the digits of another script.
        return None
    if _is_deeper(tree, _DEEPEST):
        return None
    payload = _only(Pick(()))
    try:
        return _Scope({"value": payload, "value_json": payload}).block(tree.body)
    except _UnsupportedError:
        return None


def _is_deeper(node: nodes.Node, depth: int) -> bool:
    return depth == 0 or any(_is_deeper(child, depth - 1) for child in node.iter_child_nodes())


class _Scope:
    """Turns the nodes of a tree into cases. `names` are the variables that they can see."""

    def __init__(self, names: dict[str, Cases]) -> None:
        self._names = names

    def block(self, body: Sequence[nodes.Node]) -> Cases:
        """Read assignments, and then at most one output or `if`."""
        match list(_statements(body)):
            case []:
                return _only(None)
            case [nodes.Assign(target=nodes.Name(name=name), node=value), *rest]:
                return _Scope(self._names | {name: self.read(value)}).block(rest)
            case [nodes.If() as first]:
                cases = self.block(first.else_)
                for branch in reversed([first, *first.elif_]):
                    cases = _choose(self.read(branch.test), self.block(branch.body), cases)
                return cases
            case [output]:
                return self.read(output)
        raise _UnsupportedError

    def read(self, node: nodes.Node | None) -> Cases:
        match node:
            case None | nodes.List(items=[]) | nodes.Dict(items=[]):
                return _only(None)  # a missing `else`, or the default for a missing value
            case nodes.Getattr(node=nodes.Name(name="this"), attr="state"):
                return _only(None)  # the entity's last state, which stands in likewise
            case nodes.TemplateData(data=text):
                return _literal(text.strip())
            case nodes.Const(value=value):
                return _literal(value)
            case nodes.Name(name=name) if name in self._names:
                return self._names[name]
            case nodes.Getattr(node=owner, attr=key):
                return _step(self.read(owner), key)
            case nodes.Getitem(node=owner, arg=index):
                return _step(self.read(owner), _constant(self.read(index)))
            case nodes.Neg(node=operand):
                return _arithmetic(self.read(operand), "*", _only(-1.0))
            case nodes.Add() | nodes.Sub() | nodes.Mul() | nodes.Div():
                return _arithmetic(self.read(node.left), node.operator, self.read(node.right))
            case nodes.Not(node=operand):
                return _negate(self.read(operand))
            case nodes.And():
                return _choose(self.read(node.left), self.read(node.right), _only(False))
            case nodes.Or():
                left = self.read(node.left)
                return _choose(left, left, self.read(node.right))
            case nodes.CondExpr():
                return _choose(self.read(node.test), self.read(node.expr1), self.read(node.expr2))
            case nodes.Compare():
                return self._comparisons(node)
            case nodes.Test(args=[], kwargs=[]):
                return _named_test(self.read(node.node), node.name.lower())
            case nodes.Filter():
                return _call(node.name, self.read(node.node), self._arguments(node))
            case nodes.Call(node=nodes.Getattr(node=owner, attr=method)):
                return _call(method, self.read(owner), self._arguments(node))
            case nodes.Call(node=nodes.Name(name=function)):
                first, *others = self._arguments(node) or [_only(None)]
                return _only(None) if function == "states" else _call(function, first, others)
        raise _UnsupportedError

    def _arguments(self, call: nodes.Call | nodes.Filter) -> list[Cases]:
        if call.dyn_args or call.dyn_kwargs or any(k.key not in _KEYWORDS for k in call.kwargs):
            raise _UnsupportedError
        return [self.read(one) for one in (*call.args, *(k.value for k in call.kwargs))]

    def _comparisons(self, chain: nodes.Compare) -> Cases:
        """Read a chain such as `0 < value <= 100`."""
        left, all_hold = chain.expr, _only(True)
        for operand in chain.ops:
            if operand.op in _SIGNS:
                test = _compare(self.read(left), _SIGNS[operand.op], self.read(operand.expr))
            else:
                test = self._membership(self.read(left), operand.expr)
            if operand.op in ("ne", "notin"):
                test = _negate(test)
            all_hold = _choose(all_hold, test, _only(False))
            left = operand.expr
        return all_hold

    def _membership(self, member: Cases, container: nodes.Expr) -> Cases:
        if isinstance(container, nodes.List | nodes.Tuple):
            words = (state_word(_constant(self.read(item))) for item in container.items)
            return _test(member, "in", tuple(words))
        return _test(_step(self.read(container), _constant(member)), "defined")


def _statements(body: Sequence[nodes.Node]) -> Iterator[nodes.Node]:
    """Yield each statement and each piece of output, but for white space."""
    for node in body:
        if isinstance(node, nodes.Output):
            yield from _statements(node.nodes)
        elif not isinstance(node, nodes.TemplateData) or node.data.strip():
            yield node


def _literal(value: str | float | bool | None) -> Cases:
    if isinstance(value, str) and not is_encodable(value):
        raise _UnsupportedError  # an escape made half a character, which could not be saved
    if isinstance(value, str | bool | None):
        return _only(value)
    # By way of text, an integer beyond the range of floats is infinite, and does not raise.
    return _only(_finite(float(str(value))))


def _named_test(cases: Cases, name: str) -> Cases:
    if name in ("defined", "mapping"):
        return _test(cases, "defined")
    if name == "undefined":
        return _negate(_test(cases, "defined"))
    if name in ("number", "is_number"):
        return _test(cases, "number")
    if name in _CONSTANTS:
        return _test(cases, "in", (state_word(_CONSTANTS[name]),))
    raise _UnsupportedError


def _only(result: _Result) -> Cases:
    return (Case((), result),)


def _constant(cases: Cases) -> str | float | bool | None:
    result = cases[0].result
    if len(cases) > 1 or isinstance(result, Pick):
        raise _UnsupportedError
    return result


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise _UnsupportedError
    return number


def _bind(cases: Cases, replace: Callable[[_Result], Cases]) -> Cases:
    """Put further cases in the place of each result."""
    bound = tuple(
        Case(outer.conditions + inner.conditions, inner.result)
        for outer in cases
        for inner in replace(outer.result)
    )
    if len(bound) > _MAX_CASES or any(len(case.conditions) > _MAX_CASES for case in bound):
        raise _UnsupportedError
    return bound


def _on_picks(cases: Cases, replace: Callable[[Pick], Cases]) -> Cases:
    """Like `_bind`. Constants only stand in for missing values, so nothing is made of them."""
    return _bind(cases, lambda one: replace(one) if isinstance(one, Pick) else _only(None))


def _test(cases: Cases, test: str, words: tuple[str, ...] = (), bound: float = 0.0) -> Cases:
    if not any(isinstance(case.result, Pick) for case in cases):
        raise _UnsupportedError
    return _on_picks(
        cases, lambda pick: (Case((Condition(pick, test, words, bound),), True), Case((), False))
    )


def _choose(test: Cases, then: Cases, otherwise: Cases) -> Cases:
    def branch(result: _Result) -> Cases:
        if isinstance(result, Pick):
            return _choose(_test(_only(result), "true"), then, otherwise)
        return then if result else otherwise

    return _bind(test, branch)


def _negate(test: Cases) -> Cases:
    return _choose(test, _only(False), _only(True))


def _compare(left: Cases, sign: str, right: Cases) -> Cases:
    if any(isinstance(case.result, Pick) for case in right):
        left, right, sign = right, left, _MIRRORED.get(sign, sign)
    constant = _constant(right)
    if sign not in _MIRRORED:
        return _test(left, "in", (state_word(constant),))
    if not isinstance(constant, float):
        raise _UnsupportedError
    return _test(left, sign, bound=constant)


def _step(cases: Cases, key: Split | str | float | bool | None) -> Cases:
    # No list in a message is longer than this, and JSON cannot hold every integer.
    if key is None or (isinstance(key, float) and abs(key) > 9999):
        raise _UnsupportedError
    step = int(key) if isinstance(key, float | bool) else key

    def extend(pick: Pick) -> Cases:
        if not pick.is_plain:
            raise _UnsupportedError
        return _only(Pick((*pick.path, step)))

    return _on_picks(cases, extend)


def _arithmetic(left: Cases, sign: str, right: Cases) -> Cases:
    if any(isinstance(case.result, Pick) for case in right):
        if sign == "/":
            raise _UnsupportedError
        if sign == "-":
            right, sign = _arithmetic(right, "*", _only(-1.0)), "+"
        left, right = right, left
    number = _constant(right)
    if not isinstance(number, float) or (sign in "*/" and not number):
        raise _UnsupportedError
    factor = {"*": number, "/": 1 / (number or 1)}.get(sign, 1.0)
    term = {"+": number, "-": -number}.get(sign, 0.0)

    def apply(result: _Result) -> Cases:
        if isinstance(result, Pick):
            scale, offset = result.scale * factor, result.offset * factor + term
            return _only(Pick(result.path, _finite(scale), _finite(offset)))
        return _only(_finite(result * factor + term) if isinstance(result, float) else None)

    return _bind(left, apply)


def _call(name: str, subject: Cases, arguments: list[Cases]) -> Cases:
    """A filter, a method, or a function of its first argument."""
    # The second argument of `int` is a base.
    if name in _HARMLESS and not (name == "int" and len(arguments) > 1):
        return subject
    if name in ("first", "last"):
        return _step(subject, 0.0 if name == "first" else -1.0)
    if name == "format" and len(arguments) == 1 and _ONE_NUMBER.fullmatch(str(_constant(subject))):
        return arguments[0]
    if name == "is_number":
        return _test(subject, "number")
    if name == "split" and len(arguments) <= 1:
        return _step(subject, Split(str(_constant(arguments[0])) if arguments else ""))
    if name == "get" and arguments:
        return _step(subject, _constant(arguments[0]))
    if name in ("multiply", "add") and arguments:
        return _arithmetic(subject, "*" if name == "multiply" else "+", arguments[0])
    if name == "iif" and len(arguments) > 1:
        return _choose(subject, arguments[0], arguments[1])
    raise _UnsupportedError
