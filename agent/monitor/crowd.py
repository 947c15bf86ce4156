"""What many devices show at once.

A change that most peers share is real, and is excused. Evidence that is too slight to count on
one device counts when a large minority show it together: that is the paper's attack, and old
values that are replayed seldom join the present ones without a step.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from statistics import median

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, SLIGHT, ChannelCheck
from agent.monitor.model.peers import PeerGroup

Finding = tuple[Channel, ChannelCheck[Channel]]


def excuse_shared(group: PeerGroup, now: float) -> list[Channel]:
    """Accept what most of a group's live members show, and return their channels."""
    if sum(bool(check.movement(channel)) for channel, check in _flagged(group.members)) < 2:
        return []
    live = list(compress(group.members, group.live(now)))
    alike: dict[tuple[str, bool], list[Finding]] = defaultdict(list)
    for channel, check in _flagged(live):
        if movement := check.movement(channel):
            alike[check.name, movement > 0].append((channel, check))
    excused = []
    for findings in alike.values():
        if _count_devices(findings) > 1 and len(findings) >= p.SHARED_SHARE * len(live):
            sizes = [abs(check.movement(channel)) for channel, check in findings]
            largest = p.SHARED_FACTOR * median(sizes)
            for (channel, check), size in zip(findings, sizes, strict=True):
                if size <= largest:
                    check.excuse(channel)
                    excused.append(channel)
    return excused


def convict_crowds(channels: Iterable[Channel], devices: int) -> list[Channel]:
    """Fail the checks that enough of so many `devices` corroborate, and return their channels."""
    alike: dict[str, dict[str, list[Finding]]] = defaultdict(lambda: defaultdict(list))
    for channel, check in _flagged(channels):
        if not channel.prior.follows_people and check.evidence(channel):
            alike[check.name][channel.device.id].append((channel, check))
    convicted = []
    for by_device in alike.values():
        ranked = sorted(by_device.values(), key=_evidence_of, reverse=True)
        for findings in ranked[: _crowd_size(list(map(_evidence_of, ranked)), devices)]:
            for channel, check in findings:
                was_slight = channel.flag is SLIGHT
                check.convict(channel)
                channel.is_in_crowd |= was_slight and check.flag is FAIL
                convicted.append(channel)
    return convicted


def _evidence_of(findings: list[Finding]) -> float:
    return abs(sum(check.evidence(channel) for channel, check in findings))


def _crowd_size(evidence: list[float], devices: int) -> int:
    """Return how many devices make a crowd, given their evidence from the strongest down.

    As with any mean of independent signs, four times the devices need half the evidence each.

    >>> _crowd_size([5, 5, 0.9], devices=10), _crowd_size([5, 5, 0.9, 0.9, 0.1], devices=10)
    (0, 4)
    """
    least = max(p.CROWD_DEVICES, p.CROWD_SHARE * devices)
    sizes = [k for k, each in enumerate(evidence, 1) if k >= least and each**2 * k >= least]
    return max(sizes, default=0)


def _flagged(channels: Iterable[Channel]) -> list[Finding]:
    return [(c, check) for c in channels if c.flag for check in c.checks if check.flag]


def _count_devices(findings: list[Finding]) -> int:
    return len({channel.device.id for channel, _ in findings})
