"""What the monitor makes of one channel: all that the engine is told of its checks and model."""

from math import nan
from typing import NamedTuple

from agent.monitor import parameters as p
from agent.monitor.arithmetic import rounded
from agent.monitor.channel import Channel
from agent.monitor.check import SLIGHT, Flag
from agent.monitor.checks.confirmed import Confirmed
from agent.monitor.checks.excursion import Excursion
from agent.monitor.checks.heating import Heating
from agent.monitor.estimates import has_estimate


class Peer(NamedTuple):
    device: str
    field: str


class Assessment(NamedTuple):
    """`reasons` begin with the field's name, and say what is wrong or unusual."""

    flag: Flag
    reasons: list[str]
    has_failed: bool  # a check has named its fault
    has_glitched: bool  # a sample of the latest slot was no measurement
    has_run_away: bool  # it glided out of its range
    is_in_crowd: bool  # it failed only because many devices showed the same
    is_suspect: bool  # its reading is not to be used, for that or another cause
    is_doubted: bool  # more is held against it than its next sample could clear
    is_broken: bool  # the user says so, or it has long been reported without a usable number
    is_unusual: bool  # the user should be told of it, although it may be true
    is_undecided: bool  # and no room-mate vouches for it


class Unusual(NamedTuple):
    """`advice` is a sentence. `companions` are the other devices that it concerns as much."""

    finding: str
    advice: str
    seconds: float
    companions: list[str]
    is_urgent: bool


class Support(NamedTuple):
    """The channels that do most to predict one, and whether they would stand in for it now."""

    peers: list[Peer]
    can_estimate: bool


def is_quiet(channel: Channel) -> bool:
    """Say, quickly, that nothing is wrong or unusual. Most channels are so most of the time."""
    is_flagged = channel.flag and (channel.flag is not SLIGHT or channel.is_unusual)
    return not (is_flagged or channel.glitch or channel.distrusted)


def band_of(channel: Channel) -> tuple[float, float]:
    """Return the expected value and its margin, with the digits worth showing; or two NaNs."""
    if (forecast := channel.forecast) is None:
        return nan, nan
    expected = forecast.estimate if channel.is_suspect else forecast.expected
    decimals = channel.prior.decimals
    return rounded(expected, decimals), rounded(forecast.margin, decimals)


def assess(channel: Channel) -> Assessment:
    has_failed = channel.has_failed
    return Assessment(
        channel.flag,
        channel.reasons() if channel.flag or has_failed else [],
        has_failed,
        bool(channel.glitch),
        has_failed and channel.has_run_away,
        has_failed and channel.is_in_crowd,
        channel.is_suspect,
        channel.is_doubted,
        has_failed and (_is_dead(channel) or _is_confirmed(channel)),
        channel.is_unusual,
        channel.is_undecided,
    )


def _is_confirmed(channel: Channel) -> bool:
    return any(check.flag and isinstance(check, Confirmed) for check in channel.checks)


def _is_dead(channel: Channel) -> bool:
    """A probe that nobody has accepted so. Its device may be `ok`, for its other fields' sake."""
    has_lasted = channel.flag > 0 and channel.heard - channel.measured >= p.DEAD_FIELD_SECONDS
    return has_lasted and channel.is_climate and channel.samples > channel.samples_at_reset


def describe_unusual(channel: Channel) -> Unusual | None:
    if not channel.is_unusual:
        return None
    check = next(check for check in channel.checks if check.flag and check.is_unusual())
    seconds = check.seconds if isinstance(check, Excursion) else 0.0
    is_urgent = isinstance(check, Heating)
    if channel.field.quantity == "temperature" and channel.forecast is not None:
        low, high = p.HABITABLE
        is_urgent |= channel.forecast.is_habitable and not low < channel.value < high
    finding, advice = check.explain(channel), check.advise(channel)
    return Unusual(finding, advice, seconds, check.companions(channel), is_urgent)


def support_of(channel: Channel) -> Support:
    peers = [Peer(peer.device.id, peer.field.name) for peer in channel.peer_channels()]
    return Support(peers, has_estimate(channel))
