"""Numbers as a person would say them."""

from agent.monitor.profiles import DAY, HOUR, MINUTE


def amount(value: float, unit: str, digits: int = 6) -> str:
    """
    >>> amount(4.1234, "°C", digits=2), amount(6553.5, "W"), amount(1234.5, "", digits=2)
    ('4.1 °C', '6553.5 W', '1200')
    """
    return f"{float(f'{value:.{digits}g}'):.10g} {unit}".rstrip()


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (10, 600, 43_200, 259_200)]
    ['10 s', '10 min', '12 h', '3 days']
    """
    for length, word in ((DAY, "days"), (HOUR, "h"), (MINUTE, "min")):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {word}"
    return f"{seconds:.0f} s"


def neighbours(count: int) -> str:
    """
    >>> neighbours(1), neighbours(3)
    ('its neighbour', 'its three neighbours')
    """
    words = ("two", "three", "four", "five", "six", "seven", "eight")
    return "its neighbour" if count == 1 else f"its {words[count - 2]} neighbours"
