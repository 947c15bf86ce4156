from agent.monitor.checks.gross_range import GrossRange
from agent.vocabulary import Kind
from tests.monitor.rules.probe import Probe


def test_the_limits_are_possible_and_what_lies_beyond_is_not():
    assert Probe(GrossRange()).send(-60.1, -60, 150, 150.1) == "!..!"


def test_a_quantity_without_limits_still_has_no_huge_values():
    probe = Probe(GrossRange(), "energy")
    assert probe.send(1e29, 1e30) == ".!"
    assert "inf" not in probe.reason
    assert probe.send(-1e30) == "!"
    assert "below the lowest" in probe.reason


def test_the_reason_names_the_limit():
    probe = Probe(GrossRange())
    probe.send(-127)
    assert probe.reason == "read -127 °C, below the lowest possible -60 °C"
    probe.send(200)
    assert probe.reason == "read 200 °C, above the highest possible 150 °C"


def test_only_known_numbers_have_a_range():
    probes = Probe(), Probe(quantity="mood"), Probe(quantity="door", kind=Kind.BOOLEAN)
    suited = [GrossRange.suits(one.channel.field, one.channel.prior) for one in probes]
    assert suited == [True, False, False]
