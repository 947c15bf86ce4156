from dataclasses import dataclass

import pytest

from agent.monitor.check import PASS, SLIGHT, ChannelCheck
from agent.monitor.crowd import convict_crowds, excuse_shared
from agent.monitor.peers import PeerGroup
from tests.monitor.rules.probe import MARKS, Probe


@dataclass(slots=True)
class Stated(ChannelCheck):
    name = "stated"
    size: float = 0.0

    def movement(self, channel):
        return self.size

    evidence = movement


def showing(sizes, devices="abcdefghijklmnop", **state):
    """Return a channel for each size, slightly flagged unless it is None."""
    flags = [PASS if size is None else SLIGHT for size in sizes]
    return [
        Probe(Stated(flag, size or 0), device=device, flag=flag, **state).channel
        for size, flag, device in zip(sizes, flags, devices, strict=False)
    ]


def flags_of(channels):
    return "".join(MARKS[channel.checks[0].flag] for channel in channels)


def after_excuses(channels):
    group = PeerGroup(1.5)
    for channel in channels:
        group.add(channel)
    excuse_shared(group, now=0)
    return flags_of(channels)


@pytest.mark.parametrize(
    ("sizes", "flags"),
    [
        pytest.param([2, 2, 2, None], "....", id="three of four"),
        pytest.param([2, 2, None], "~~.", id="two of three are too few"),
        pytest.param([2, 2, -2, -2], "~~~~", id="the direction must agree"),
        pytest.param([2, 2, 2, 7.9, 8.1], "....~", id="and roughly the size"),
        pytest.param([0, 0, 0], "~~~", id="evidence without a movement"),
    ],
)
def test_what_most_peers_share_is_excused(sizes, flags):
    assert after_excuses(showing(sizes)) == flags


def test_one_device_does_not_excuse_itself_and_silent_peers_do_not_count():
    assert after_excuses(showing([2, 2], devices="aa")) == "~~"
    assert after_excuses(showing([2, 2]) + showing([None], "z", measured=-1e5)) == "..."


def test_a_flag_that_its_channel_disowns_is_no_finding():
    channels = showing([2, 2, 2])
    channels[0].flag = PASS
    assert after_excuses(channels) == "~~~"


def test_a_check_that_passes_is_no_finding():
    channels = showing([2, 2, 2])
    channels[0].checks[0].flag = PASS
    assert after_excuses(channels) == ".~~"


@pytest.mark.parametrize(
    ("sizes", "devices", "flags"),
    [
        pytest.param([1, 1, -1], 10, "!!!", id="three of ten"),
        pytest.param([9, 9], 4, "~~", id="two are no crowd"),
        pytest.param([9, 9, 9], 11, "~~~", id="nor three of eleven"),
        pytest.param([9, 9, 0.9], 10, "~~~", id="each needs its evidence"),
        pytest.param([0.5] * 12, 10, "!" * 12, id="four times as many need half"),
        pytest.param([0.1, 1, 1, 1], 10, "~!!!", id="a bystander is spared"),
    ],
)
def test_a_large_minority_is_convicted(sizes, devices, flags):
    channels = showing(sizes)
    convict_crowds(channels, devices)
    assert flags_of(channels) == flags


@pytest.mark.parametrize(("second", "flags"), [(0.5, "!!!!"), (-0.5, "~~~~"), (0, "~~~~")])
def test_a_devices_evidence_is_added_up(second, flags):
    channels = showing([1, 1, 0.6, second], "abcc")
    convict_crowds(channels, 10)
    assert flags_of(channels) == flags


def test_a_convicted_devices_channel_without_evidence_is_spared():
    channels = showing([1, 1, 1, 0], "abcc")
    convict_crowds(channels, 10)
    assert flags_of(channels) == "!!!~"


def test_people_make_crowds_of_co2_honestly():
    channels = showing([9, 9, 9], quantity="co2")
    convict_crowds(channels, 10)
    assert flags_of(channels) == "~~~"
