"""The checks, in the order in which they see a sample. Those that screen come first."""

from pkgutil import resolve_name

from agent.monitor.check import ChannelCheck

CHECKS: tuple[type[ChannelCheck], ...] = tuple(
    resolve_name(f"{__name__}.{place}")
    for place in (
        "missing:Missing",
        "gross_range:GrossRange",
        "code:Code",
        "jump:Jump",
        "noise:Noise",
        "frozen:Frozen",
        "drift:Drift",
        "baseline:Baseline",
        "counter:Counter",
        "balance:Balance",
    )
)
