from agent.monitor.checks.code import Code
from tests.monitor.rules.probe import Probe


def test_only_the_code_itself_fails_give_or_take_a_change_of_unit():
    assert Probe(Code()).send(85, 85.000001, 84.9) == "!!."


def test_a_code_is_a_reading_if_the_last_one_was_within_a_tenth():
    assert Probe(Code()).send(76, 76, 85, 77, 85) == "..!.."


def test_or_if_the_readings_were_rising_that_fast():
    assert Probe(Code()).send(40, 71, 85) == "..."


def test_or_within_two_tolerances_since_a_tenth_of_zero_is_nothing():
    assert Probe(Code(), "humidity").send(13, 0, 11, 0) == ".!.."


def test_or_if_a_smooth_quantity_was_rising_towards_it_fast_enough():
    assert Probe(Code()).send(58, 70, 85) == "..."
    assert Probe(Code()).send(62, 70, 85) == "..!"
    assert Probe(Code()).send(100, 85) == ".!"
    assert Probe(Code(), "power").send(1000, 2500, 3276.7) == "..!"


def test_a_code_between_does_not_interrupt_the_rise():
    assert Probe(Code(), "voltage", 150).send(250, 655.35, 327.67) == ".!."
