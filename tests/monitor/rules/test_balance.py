"""Unless a test says otherwise, a plug draws 1 kW, reports hourly and has agreed for a day."""

from itertools import accumulate

import pytest

from agent.monitor.check import SUSPECT
from agent.monitor.checks.balance import Balance
from agent.vocabulary import DAY, HOUR, Kind
from tests.monitor.rules.probe import Probe


def plug(watts=1000, agreed=DAY, every=HOUR, **state):
    probe = Probe(Balance(seconds_agreed=agreed), "energy", 100, every, **state)
    probe.meter = Probe(None, "power", watts, on=probe).channel
    return probe


def gain(probe, *gains, after=None):
    return probe.send(*list(accumulate(gains, initial=probe.channel.value))[1:], after=after)


def test_it_suits_only_energy_totals():
    probes = plug(), Probe(quantity="rain"), Probe(quantity="energy", kind=Kind.LEVEL)
    suited = [Balance.suits(one.channel.field, one.channel.prior) for one in probes]
    assert suited == [True, False, False]


@pytest.mark.parametrize(
    ("given", "gains", "flags"),
    [
        pytest.param({}, [0.6, 0.6, 1.9, 1.9], "....", id="within a factor of two"),
        pytest.param({}, [0.4, 0.4, 1], ".!.", id="too little twice, until they agree"),
        pytest.param({}, [2.1, 2.1], ".!", id="too much twice"),
        pytest.param({}, [0, 1, 0], "...", id="not in a row"),
        pytest.param({"limit_factor": 1.5}, [2.9, 2.9], "..", id="low sensitivity"),
        pytest.param({"agreed": 0}, [1] * 23 + [0, 0], "." * 25, id="no day of agreement"),
        pytest.param({"agreed": 0}, [1] * 24 + [0, 0], "." * 25 + "!", id="a day of it"),
        pytest.param({"watts": 250}, [0] * 4, "...!", id="each half kWh is compared"),
        pytest.param({"watts": 0}, [1, 1], ".!", id="drawn or gained"),
        pytest.param({"watts": 6000, "every": 1800}, [0] * 4, "...!", id="and each hour at most"),
        pytest.param({}, [0, -50], "..", id="a reset is no miss"),
        pytest.param({}, [0, -1], ".!", id="a slip is one"),
    ],
)
def test_comparisons(given, gains, flags):
    assert gain(plug(**given), *gains) == flags


@pytest.mark.parametrize(
    ("gains", "flags"), [((-1, 2), "...."), ((-1.5, 0.2), "...."), ((0, 2.2), "...!")]
)
def test_what_is_fed_back_may_or_may_not_lower_the_total(gains, flags):
    probe, found = plug(), ""
    for watts, gained in [(-1000, gains[0]), (1000, gains[1])] * 2:
        probe.meter.value = watts
        found += gain(probe, gained)
    assert found == flags


def test_nothing_is_compared_across_a_silence_or_with_a_doubtful_or_second_power():
    assert gain(plug(), 0, 0, after=DAY) == ".."
    probe = plug()
    probe.meter.flag = SUSPECT
    assert gain(probe, 0, 0) == ".."
    assert gain(plug(distrusted=True), 0, 0) == ".."
    probe = plug()
    Probe(None, "power", 1000, on=probe)
    assert gain(probe, 0, 0) == ".."


@pytest.mark.parametrize(("own", "other", "flags"), [(0, 0.6, ".."), (0, 0.4, ".!"), (3, 1, ".!")])
def test_a_total_may_rest_while_another_tariff_counts(own, other, flags):
    probe = plug()
    tariff = Probe(None, "energy", 0, on=probe)
    Probe(None, "energy", float("nan"), on=probe, samples=0)
    for flag in flags:
        gain(tariff, other)
        assert gain(probe, own) == flag
