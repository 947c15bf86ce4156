"""Orders renames so that no device takes a name that another has yet to leave.

Taking a name that is in use merges two devices, and two that swap their names must stay two.
"""

from collections.abc import Callable, Mapping


def in_safe_order(
    new_names: Mapping[str, str], spare_name: Callable[[str], str]
) -> list[tuple[str, str]]:
    """Return (old, new) steps. In a ring, one device steps aside under its spare name.

    >>> in_safe_order({"hall": "loft", "loft": "shed"}, str.upper)
    [('loft', 'shed'), ('hall', 'loft')]
    >>> in_safe_order({"hall": "loft", "loft": "hall"}, str.upper)
    [('hall', 'HALL'), ('loft', 'hall'), ('HALL', 'loft')]
    """
    waiting = dict(new_names)
    steps = []
    for name in new_names:
        chain: dict[str, str] = {}
        while name in waiting:
            chain[name] = waiting.pop(name)
            name = chain[name]
        if name in chain:  # it has led back into itself
            steps.append((name, spare_name(name)))
        for old, new in reversed(chain.items()):
            steps.append((spare_name(old) if old == name else old, new))
    return steps
