"""The checks, in the order in which they see a sample. Those that screen come first."""

from agent.monitor.channel import Channel
from agent.monitor.check import ChannelCheck
from agent.monitor.checks.balance import Balance
from agent.monitor.checks.baseline import Baseline
from agent.monitor.checks.code import Code
from agent.monitor.checks.confirmed import Confirmed
from agent.monitor.checks.counter import Counter
from agent.monitor.checks.creep import Creep
from agent.monitor.checks.drift import Drift
from agent.monitor.checks.frozen import Frozen
from agent.monitor.checks.gross_range import GrossRange
from agent.monitor.checks.heating import Heating
from agent.monitor.checks.jump import Jump
from agent.monitor.checks.missing import Missing
from agent.monitor.checks.noise import Noise
from agent.monitor.checks.room_mate import RoomMate
from agent.monitor.checks.switched_off import SwitchedOff

CHECKS: tuple[type[ChannelCheck[Channel]], ...] = (
    Missing,
    GrossRange,
    Code,
    Jump,
    Noise,
    Frozen,
    RoomMate,
    Heating,
    Drift,
    Creep,
    Baseline,
    SwitchedOff,
    Counter,
    Balance,
    Confirmed,
)
