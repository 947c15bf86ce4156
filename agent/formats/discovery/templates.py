"""Reads a Jinja template into cases, if it only picks, scales and guards. None is ever executed."""

import math
import re
from collections.abc import Callable

from agent.formats.discovery.selections import Case, Condition, JsonPath, Pick, Split
from agent.formats.parsing import state_word

Cases = tuple[Case, ...]
_Result = Pick | str | float | bool | None

# Far above what firmwares emit; they bound the work on a hostile template.
_LONGEST = 600
_MAX_CASES = 24
_DEEPEST = 12

_TAG = re.compile(r"\{\{-?(.*?)-?\}\}|\{%[-+]?(.*?)-?%\}", re.DOTALL)
_DECIMAL = r"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?"
_COMMENT = re.compile(r"\{#.*?#\}", re.DOTALL)
_TOKEN = re.compile(rf"""'[^'\\]*'|"[^"\\]*"|(?<!\.){_DECIMAL}|\w+|[=!<>]=|\S""")
_NUMBER = re.compile(_DECIMAL)
_ONE_NUMBER = re.compile(r"%0?\.?[0-9]?[fd]")
_CONSTANTS: dict[str, _Result] = {"true": True, "false": False, "none": None}
# These change a value's precision, type or letter case at most.
_HARMLESS = frozenset(
    ("float", "int", "round", "default", "is_defined", "trim", "strip", "string", "lower", "upper")
) | {"bool", "from_json"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class _UnsupportedError(Exception):
    """The template computes something, or is no template."""


def read_template(template: str) -> Cases | None:
    """Return the cases of a template, or None if it does more than they can say.

    >>> (case,) = read_template("{{ (value_json.t | float / 10) | round(1) }}")
    >>> case.result
    Pick(path=('t',), scale=0.1, offset=0.0)
    >>> read_template("{{ value_json.a + value_json.b }}") is None
    True
    """
    if not template.strip():
        return _only(Pick(()))
    if len(template) > _LONGEST:
        return None
    try:
        parser = _Parser(template)
        cases = parser.block()
        parser.expect("")
    except _UnsupportedError:
        return None
    return cases


def plain_path(template: str) -> JsonPath | None:
    """Return the keys that a template follows, or None if it does anything else.

    >>> plain_path("{{ value_json.air['temp C'][0] | round(1) }}")
    ('air', 'temp C', 0)
    >>> plain_path("{{ value_json.power / 10 }}") is None
    True
    """
    match read_template(template):
        case (Case((), Pick() as pick),) if pick.is_plain:
            return pick.path
    return None


def _tokens(template: str) -> list[str]:
    """Turn text into quoted output, and mark where each tag begins and ends."""
    tokens: list[str] = []
    pieces = _TAG.split(_COMMENT.sub("", template))
    for index, piece in enumerate(pieces):
        if piece is None or not piece.strip():
            continue
        if index % 3 == 0:
            tokens += ["{{", f"'{piece.strip()}'", "}}"]
        else:
            tokens += ["{{"] * (index % 3 == 1) + _TOKEN.findall(piece) + ["}}"]
    return tokens


class _Parser:
    """Recursive descent with Jinja's precedence. Every rule returns cases."""

    def __init__(self, template: str) -> None:
        self._tokens = _tokens(template)[::-1]
        self._depth = 0
        self._names = {"value": _only(Pick(())), "value_json": _only(Pick(()))}

    def expect(self, token: str) -> None:
        if self._next() != token:
            raise _UnsupportedError

    def block(self) -> Cases:
        while self._take("set"):
            name = self._next()
            self.expect("=")
            self._names[name] = self._tag()
        if self._take("{{"):
            return self._tag()
        if not self._take("if"):
            return _only(None)
        cases = self._branches()
        self.expect("endif")
        self.expect("}}")
        return cases

    def _branches(self) -> Cases:
        test, then = self._tag(), self.block()
        if self._take("elif"):
            return _choose(test, then, self._branches())
        if self._take("else"):
            self.expect("}}")
            return _choose(test, then, self.block())
        return _choose(test, then, _only(None))

    def _tag(self) -> Cases:
        cases = self._expression()
        self.expect("}}")
        return cases

    def _expression(self) -> Cases:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise _UnsupportedError
        cases = self._either()
        if self._take("if"):
            test = self._either()
            cases = _choose(test, cases, self._expression() if self._take("else") else _only(None))
        self._depth -= 1
        return cases

    def _either(self) -> Cases:
        cases = self._both()
        while self._take("or"):
            cases = _choose(cases, cases, self._both())
        return cases

    def _both(self) -> Cases:
        cases = self._negation()
        while self._take("and"):
            cases = _choose(cases, self._negation(), _only(False))
        return cases

    def _negation(self) -> Cases:
        return _negate(self._negation()) if self._take("not") else self._comparison()

    def _comparison(self) -> Cases:
        left, tests = self._sum(), None
        while sign := self._take("==", "!=", "in", "not", *_MIRRORED):
            if sign == "not":
                self.expect("in")
            if sign in ("in", "not"):
                test = self._membership(left)
            else:
                right = self._sum()
                test, left = _compare(left, sign, right), right
            test = _negate(test) if sign in ("!=", "not") else test
            tests = test if tests is None else _choose(tests, test, _only(False))
        return left if tests is None else tests

    def _membership(self, member: Cases) -> Cases:
        if opening := self._take("[", "("):
            listed = self._arguments("]" if opening == "[" else ")")
            return _test(member, "in", tuple(state_word(_constant(one)) for one in listed))
        return _test(_step(self._sum(), _constant(member)), "defined")

    def _sum(self) -> Cases:
        cases = self._product()
        while sign := self._take("+", "-"):
            cases = _arithmetic(cases, sign, self._product())
        return cases

    def _product(self) -> Cases:
        cases = self._filtered()
        while sign := self._take("*", "/"):
            cases = _arithmetic(cases, sign, self._filtered())
        return cases

    def _filtered(self) -> Cases:
        is_negative = self._take("-")
        cases = self._primary()
        while mark := self._take(".", "[", "|", "is"):
            if mark == "[":
                cases = _step(cases, _constant(self._expression()))
                self.expect("]")
            elif mark == "is":
                cases = self._named_test(cases)
            elif (name := self._next()) and self._take("("):
                cases = _call(name, cases, self._arguments(")"))
            elif mark == "|":
                cases = _call(name, cases, [])
            else:
                cases = _step(cases, float(name) if _NUMBER.fullmatch(name) else name)
        return _arithmetic(cases, "*", _only(-1.0)) if is_negative else cases

    def _named_test(self, cases: Cases) -> Cases:
        is_negated, name = bool(self._take("not")), self._next().lower()
        if name in ("defined", "undefined", "mapping"):
            test = _test(cases, "defined")
        elif name in ("number", "is_number"):
            test = _test(cases, "number")
        elif name in _CONSTANTS:
            test = _test(cases, "in", (state_word(_CONSTANTS[name]),))
        else:
            raise _UnsupportedError
        return _negate(test) if is_negated != (name == "undefined") else test

    def _primary(self) -> Cases:
        token = self._next()
        if token == "(":
            cases = self._expression()
            self.expect(")")
            return cases
        if token in ("[", "{"):  # empty, as the default for a missing value
            self.expect("]" if token == "[" else "}")
            return _only(None)
        if len(token) > 1 and token[0] in "'\"":
            return _only(token[1:-1])
        if _NUMBER.fullmatch(token):
            return _only(_finite(float(token)))
        if not token.isidentifier():
            raise _UnsupportedError
        if self._take("("):
            first, *others = self._arguments(")") or [_only(None)]
            return _only(None) if token == "states" else _call(token, first, others)
        if token == "this":  # the entity's last state, which stands in for a missing value
            self.expect(".")
            self.expect("state")
            return _only(None)
        if token.lower() in _CONSTANTS:
            return _only(_CONSTANTS[token.lower()])
        if token not in self._names:
            raise _UnsupportedError
        return self._names[token]

    def _arguments(self, closing: str) -> list[Cases]:
        arguments = []
        while not self._take(closing):
            if self._tokens[-2:] in (["=", "default"], ["=", "precision"], ["=", "method"]):
                del self._tokens[-2:]
            arguments.append(self._expression())
            self._take(",")
        return arguments

    def _next(self) -> str:
        return self._tokens.pop() if self._tokens else ""

    def _take(self, *wanted: str) -> str:
        return self._next() if self._tokens and self._tokens[-1] in wanted else ""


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
