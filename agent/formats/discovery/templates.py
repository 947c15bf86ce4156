"""Reads a Jinja template into cases, if it only picks, scales and guards. None is executed."""

from agent.formats.discovery.selections import Case, Cases, JsonPath, Pick

# Far above what firmwares emit; it bounds the work on a hostile template.
_LONGEST = 600


def read_template(template: str) -> Cases | None:
    """Return the cases of a template, or None if it does more than they can say.

    >>> (case,) = read_template("{{ (value_json.t | float / 10) | round(1) }}")
    >>> case.result
    Pick(path=('t',), scale=0.1, offset=0.0)
    >>> read_template("{{ value_json.a + value_json.b }}") is None
    True
    """
    if not template.strip():
        return (Case((), Pick(())),)
    # Imported on first use, since jinja2 takes 2 MB and many hubs never see a template.
    from agent.formats.discovery.jinja_tree import cases_of

    return cases_of(template) if len(template) <= _LONGEST else None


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
