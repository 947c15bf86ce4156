"""The Jinja templates with which Home Assistant reads the agent's reports.

Only constants and numbers may go into a template, never a name. Each template also copes with
the empty payload that clears a topic. The result `None` makes an entity unknown.
"""

# The recorder writes a row for each change, so figures that come in every slot are held this
# long, unless they move far.
HOLD_SECONDS = 300
TRUST_LEAP = 0.25
# The recorder refuses attributes over 16 kB.
MOST_SUSPECTS, LONGEST_SUSPECT = 20, 100


def _read(expression: str, condition: str = "", otherwise: str = "None") -> str:
    guard = f"value_json is defined and {condition}" if condition else "value_json is defined"
    return "{{ (" + expression + ") if " + guard + " else " + otherwise + " }}"


def _attributes(**expressions: str) -> str:
    pairs = ", ".join(f"'{name}': {expression}" for name, expression in expressions.items())
    return _read("{" + pairs + "} | tojson", otherwise="'{}'")


def _held(expression: str, condition: str, similar: str) -> str:
    """Give the `new` figure, or the `old` one while that is recent and `similar` holds."""
    recent = f"(now() - this.last_changed).total_seconds() < {HOLD_SECONDS}"
    return (
        f"{{% if value_json is defined and {condition} %}}"
        f"{{% set new = {expression} %}}"
        "{% set old = this.state | float(none) if this is defined else none %}"
        f"{{{{ this.state if old is not none and {similar} and {recent} else new }}}}"
        "{% else %}None{% endif %}"
    )


def trust(threshold: float) -> str:
    same_side = f"(new > {threshold:f}) == (old > {threshold:f})"
    return _held(
        "value_json.trust | round(2)",
        "value_json.state != 'unknown'",
        f"{same_side} and (new - old) | abs < {TRUST_LEAP}",
    )


def number(decimals: int | None) -> str:
    """Round a trusted value; without `decimals`, to four significant digits."""
    if decimals is None:
        rounded = "'%.4g' | format(value_json.value) | float"
    else:
        rounded = f"value_json.value | round({decimals})"
    return _read(rounded, "value_json.value is not none")


RECOVERY_MINUTES = _held(
    "((value_json.recovery_seconds or 0) / 60) | round(0, 'ceil') | int",
    "(value_json.state == 'usable' or value_json.recovery_seconds is not none)",
    "(new - old) | abs < old / 4",
)
CAUSE = _read("value_json.cause")
PROBLEM = _read(
    "'ON' if value_json.state == 'unusable' else 'OFF'", "value_json.state != 'unknown'"
)
PROBLEM_ATTRIBUTES = _attributes(
    group="value_json.group",
    cause="value_json.cause",
    reason="value_json.reason",
    devices=(
        f"value_json.devices[:{MOST_SUSPECTS}]"
        f" | map('truncate', {LONGEST_SUSPECT}, true, '…', 0) | list"
    ),
    device_count="value_json.devices | length",
    since="value_json.time",
)
BOOLEAN = _read("'ON' if value_json.value else 'OFF'", "value_json.value is not none")
HAS_VALUE = _read("'online'", "value_json.value is not none", otherwise="'offline'")
IS_USABLE = _read("'online'", "value_json.state == 'usable'", otherwise="'offline'")
VERDICT = _read("value_json.verdict")
VERDICT_ATTRIBUTES = _attributes(reasons="value_json.reasons")
