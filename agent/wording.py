"""Small helpers for text that people read."""

from collections.abc import Sequence
from dataclasses import dataclass, field


def duration(seconds: float) -> str:
    """Put a span of time in round words.

    >>> [duration(seconds) for seconds in (0.5, 45, 600, 9000, 400_000)]
    ['0.5 s', '45 s', '10 min', '2.5 h', '4.6 days']
    """
    if seconds < 10:
        return f"{seconds:.2g} s"
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    amount, unit = (seconds / 3600, "h") if seconds < 172_800 else (seconds / 86_400, "days")
    return f"{amount:.1f}".removesuffix(".0") + f" {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Sequence[str], most: int = 3) -> str:
    """Name the first few.

    >>> listing(["a", "b"]), listing(list("abcde"))
    ('a and b', 'a, b, c and 2 more')
    """
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def printable(text: str, most: int = 300) -> str:
    r"""Make text from a device safe for a terminal or a log line.

    >>> print(printable("a\x1b[2Jb\n"))
    a\x1b[2Jb\n
    """
    shown = text if len(text) <= most else text[: most - 1] + "…"
    if shown.isprintable():
        return shown
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in shown)


def amount(value: float, unit: str, digits: int = 6) -> str:
    """Put a number as a person would say it.

    >>> amount(4.1234, "°C", digits=2), amount(6553.5, "W"), amount(1234.5, "", digits=2)
    ('4.1 °C', '6553.5 W', '1200')
    """
    return f"{float(f'{value:.{digits}g}'):.10g} {unit}".rstrip()


@dataclass(slots=True)
class HomeWording:
    """The names and the unit of temperature that a home's people use.

    >>> home = HomeWording({"0x00158d": "Annex"}, fahrenheit=True)
    >>> home.name("0x00158d"), home.amount(20, "°C"), home.difference(-5, "°C")
    ('Annex', '68 °F', '9 °F')
    """

    labels: dict[str, str] = field(default_factory=dict)
    fahrenheit: bool = False

    def name(self, device: str) -> str:
        return printable(self.labels.get(device, device))

    def names(self, devices: Sequence[str]) -> str:
        return listing([self.name(device) for device in devices])

    def amount(self, value: float, unit: str, digits: int = 6) -> str:
        if self.fahrenheit and unit == "°C":
            return amount(round(value * 1.8 + 32, 1), "°F", digits)
        return amount(value, printable(unit), digits)

    def difference(self, size: float, unit: str) -> str:
        if self.fahrenheit and unit == "°C":
            return amount(abs(size) * 1.8, "°F", digits=2)
        return amount(abs(size), printable(unit), digits=2)
