from math import nan

from agent.monitor.checks.missing import Missing
from tests.monitor.rules.probe import Probe


def test_a_blank_is_suspect_and_the_third_in_a_row_fails():
    assert Probe(Missing()).send(20, nan, nan, 20, nan, nan, nan, 20) == ".??.??!."
