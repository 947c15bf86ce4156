"""Recognises the Jinja templates that only pick a value. None is ever executed."""

import re
from typing import Any

from agent.formats.catalogue import JsonPath

MISSING = object()

_STEP = re.compile(r"""\.(\w+)(?![\w(])|\[\s*(?:'([^'\\]*)'|"([^"\\]*)"|([0-9]{1,4}))\s*\]""")
# These filters change a number's precision or type at most.
_HARMLESS = r"\s*\|\s*(?:float|int|round|default|is_defined|trim)(?:\([\w'\"., ]*\))?"
_PLAIN = re.compile(
    rf"\{{\{{-?\s*(?:value|value_json(?P<steps>(?:{_STEP.pattern})*))(?:{_HARMLESS})*\s*-?\}}\}}"
)
_LONGEST = 200


def plain_path(template: str) -> JsonPath | None:
    """Return the keys that a template follows, or None if it computes anything.

    >>> plain_path("{{ value_json.air['temp C'][0] | round(1) }}")
    ('air', 'temp C', 0)
    >>> plain_path("{{ value_json.power / 10 }}") is None
    True
    """
    if not template:
        return ()
    found = _PLAIN.fullmatch(template.strip()) if len(template) <= _LONGEST else None
    if found is None:
        return None
    return tuple(
        int(index) if index else dotted or single or double
        for dotted, single, double, index in _STEP.findall(found["steps"] or "")
    )


def follow(document: Any, path: JsonPath) -> Any:
    """The value at a path, or `MISSING`."""
    for step in path:
        if isinstance(document, dict):
            document = document.get(step, MISSING)
        elif isinstance(document, list) and isinstance(step, int) and step < len(document):
            document = document[step]
        else:
            return MISSING
    return document
