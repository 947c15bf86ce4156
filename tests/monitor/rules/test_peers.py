"""Rooms a to d have long moved together around 0 °C. Their last reports came at time 0."""

from math import isnan

import pytest

from agent.engine.standing import ABSENT
from agent.monitor.check import SLIGHT, SUSPECT
from agent.monitor.checks.drift import Drift
from agent.monitor.checks.frozen import Frozen
from agent.monitor.checks.jump import Jump
from agent.monitor.peers import PeerGroup
from agent.vocabulary import DAY, HOUR
from tests.monitor.rules.model import saved_model
from tests.monitor.rules.probe import Probe


def rooms(values=(0, 0, 0, 0), model=(), drift=(), **first):
    """Return the group and room a, which is in the state `first` and has a drift check."""
    channels = {n: Probe(value=v, device=n).channel for n, v in zip("abcd", values, strict=True)}
    channels["a"] = Probe(Drift(**dict(drift)), value=values[0], device="a", **first).channel
    saved = {"unit": 1.5, "members": "abcd", "influence": bytes(64)}
    group = PeerGroup.restored({**saved, "model": saved_model(**dict(model))}, channels.get)
    return group, channels["a"]


def spoil(channel, how):
    if how == "silent":
        channel.measured = -HOUR
    elif how == "absent":
        channel.device.standing = ABSENT
    elif how == "distrusted device":
        channel.device.distrusted = True
    elif how == "distrusted field":
        channel.distrusted = True
    elif how == "condemned":
        channel.device.condemned = True
    elif how == "slight":
        channel.flag = SLIGHT


@pytest.mark.parametrize(
    ("how", "is_witness", "is_learned"),
    [
        ("sound", True, True),
        ("slight", False, True),
        ("silent", False, False),
        ("absent", False, False),
        ("distrusted device", False, False),
        ("distrusted field", False, False),
        ("condemned", False, False),
    ],
)
def test_who_testifies_and_who_is_learned_from(how, is_witness, is_learned):
    group, a = rooms()
    spoil(group.members[1], how)
    for _ in range(12):
        group.tick(0)
    assert a.forecast.witnesses == 2 + is_witness
    assert ("b" in a.peers()) == is_witness
    assert (group.snapshot(id)["model"]["ticks"][1] > 60 * 144) == is_learned


def test_nothing_fades_while_nobody_is_heard():
    group, _ = rooms()
    before = group.snapshot(id)["model"]
    group.tick(DAY)
    assert group.snapshot(id)["model"] == before


def test_there_is_no_expectation_on_the_first_day():
    group, a = rooms(model={"days": 0.9})
    group.tick(0)
    assert isnan(a.forecast.expected)
    assert (a.forecast.residual, a.peers(), a.expectation()) == (0, [], "")


@pytest.mark.parametrize(
    ("state", "is_flagged"),
    [
        pytest.param({}, True, id="live"),
        pytest.param({"measured": -HOUR}, False, id="silent"),
        pytest.param({"studied": 9 * DAY, "days": 1}, False, id="only a history speaks for it"),
        pytest.param({"studied": 9 * DAY, "days": 3}, True, id="until the third day"),
    ],
)
def test_who_is_reviewed(state, is_flagged):
    group, _ = rooms((9, 0, 0, 0), **state)
    assert group.tick(0) == is_flagged


def test_the_residual_is_that_of_the_last_good_reading_and_fades():
    group, a = rooms((0.5, 0, 0, 0))
    group.tick(0)
    assert a.forecast.residual == pytest.approx(0.5)
    a.flag = SUSPECT
    group.tick(0)
    assert a.forecast.residual == pytest.approx(0.473, abs=0.001)


def test_a_reading_that_this_tick_makes_suspect_is_not_believed():
    group, a = rooms((3, 0, 0, 0), drift={"seconds": 4 * HOUR})
    group.tick(0)
    assert (a.flag, a.forecast.residual) == (SUSPECT, 0)


@pytest.mark.parametrize("has_expectation", [True, False])
def test_an_adopted_level_is_expected_from_then_on(has_expectation):
    group, a = rooms((6, 1, 1, 1) if has_expectation else (6, 0, 0, 0))
    if has_expectation:
        group.tick(0)
    a.adopt_level()
    a.checks, a.flag = (), 0
    group.tick(0)
    assert a.forecast.expected == pytest.approx(6)


@pytest.mark.parametrize("kind", [Drift, Jump])
def test_accepting_adopts_a_level_only_if_it_was_withheld(kind):
    for flag, expected in ((SLIGHT, 0), (SUSPECT, 6)):
        group, a = rooms((6, 0, 0, 0))
        a.checks = (kind(flag=flag),)
        a.accept()
        group.tick(0)
        assert a.forecast.expected == pytest.approx(expected)


def test_a_reason_names_the_peers():
    group, a = rooms()
    group.tick(0)
    assert a.expectation().startswith("; 0.0 ± 1.1 °C expected from ")
    assert Frozen().explain(a).endswith(a.expectation())


def test_a_peer_without_influence_is_not_named():
    group, a = rooms()
    spoil(group.members[1], "silent"), spoil(group.members[2], "silent")
    group.tick(0)
    assert a.peers() == ["d"]


def test_a_channel_is_not_its_own_peer():
    group, a = rooms()
    spoil(group.members[1], "silent")
    group.tick(0)
    assert "a" not in a.peers()


def test_levels_from_a_history_are_found_anew_from_live_readings():
    group, a = rooms((6, 6, 6, 6))
    group.unsettle()
    group.tick(0)
    assert a.forecast.mean == pytest.approx(6)
    a.value = 6.2
    group.tick(0)
    assert a.forecast.mean == pytest.approx(6.1)


def test_a_member_that_is_gone_or_taken_is_left_out_of_a_restored_group():
    group, a = rooms()
    found = {"a": a, "b": Probe().channel, "c": Probe(quantity="power").channel}
    restored = PeerGroup.restored(group.snapshot(lambda c: c.device.id), found.get)
    assert restored.members == [found["b"]]
