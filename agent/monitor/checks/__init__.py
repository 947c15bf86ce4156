"""The checks, in the order in which they see a sample. Those that screen come first."""

from agent.monitor.check import ChannelCheck
from agent.monitor.checks.balance import Balance
from agent.monitor.checks.baseline import Baseline
from agent.monitor.checks.code import Code
from agent.monitor.checks.counter import Counter
from agent.monitor.checks.drift import Drift
from agent.monitor.checks.frozen import Frozen
from agent.monitor.checks.gross_range import GrossRange
from agent.monitor.checks.jump import Jump
from agent.monitor.checks.missing import Missing
from agent.monitor.checks.noise import Noise

CHECKS: tuple[type[ChannelCheck], ...] = (
    Missing,
    GrossRange,
    Code,
    Jump,
    Noise,
    Frozen,
    Drift,
    Baseline,
    Counter,
    Balance,
)
