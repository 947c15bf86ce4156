from agent.monitor.checks.baseline import Baseline
from agent.vocabulary import DAY
from tests.monitor.rules.probe import Probe


def co2():
    return Probe(Baseline(), "co2", 420)


def test_it_suits_only_a_quantity_with_an_outdoor_level():
    suited = [Baseline.suits(one.channel.field, one.channel.prior) for one in (co2(), Probe())]
    assert suited == [True, False]


def test_half_an_hour_below_outdoor_air_fails():
    probe = co2()
    assert probe.send(340, 340, 340, 339, 339, 400, 339, 300, 339) == "........!"
    assert probe.reason.startswith("read as little as 300 ppm")


def test_neither_a_silence_nor_a_burst_of_reports_is_time_below():
    assert co2().send(300, 300, 300, after=60) == "..."
    assert co2().send(300, after=DAY) == "."


def test_the_fault_ends_after_a_day_above():
    probe = co2()
    probe.send(300, 300, 300)
    assert probe.send(*[600] * 144) == "!" * 143 + "."


def test_an_accepted_level_passes_and_a_much_lower_one_does_not():
    probe = co2()
    probe.send(300, 300, 300)
    probe.channel.accept()
    assert probe.send(230, 230, 230, 220, 220, 220) == ".....!"
