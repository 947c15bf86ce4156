"""A group's values."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.engine.groups.averaging import robust_average
from agent.monitor.priors import HUGE
from tests.engine.driving import Driver


def report(driver, readings, bad=(), quantity="temperature"):
    for name, value in readings.items():
        driver.data(name, **{quantity: value})
        driver.verdict(name, "compromised" if name in bad else "ok")
    driver.close()


def test_each_group_has_its_own_value_without_compromised_devices():
    driver = Driver(groups={"north": {"devices": ["a", "b", "c"]}})
    readings = dict(zip("abcdefgh", (20, 21, 22, 30, 30, 30, 30, 30), strict=True))
    report(driver, readings)
    assert driver.value("temperature", "north") == 21
    assert driver.value("temperature") == 30
    report(driver, readings, bad="c")
    assert driver.value("temperature", "north") == 20.5


def test_a_distrusted_device_does_not_count_though_its_latest_verdict_is_ok():
    driver = Driver()
    others = dict.fromkeys("bcdefgh", 50)
    for slot in range(8):
        report(driver, {"a": 25, "z": 20}, bad="a" if 0 < slot < 7 else "")
        report(driver, others, quantity="humidity")
    assert driver.value("temperature") == 20


def test_the_value_is_null_unless_the_group_is_usable():
    driver, readings = Driver(), dict.fromkeys("abcde", 20)
    report(driver, readings)
    for _ in range(3):
        report(driver, readings, bad="abc")
    report(driver, readings)
    assert [v["value"] for v in driver.payloads("value")][-2:] == [20, None]


def test_booleans_are_voted_on():
    driver = Driver()
    report(driver, {"a": True, "b": False, "c": False}, quantity="heating")
    assert driver.value("heating") is False


@pytest.mark.parametrize("quantity", ["water_leak", "smoke", "occupancy"])
def test_an_alarm_is_never_outvoted(quantity):
    driver = Driver()
    report(driver, {"a": True, "b": False, "c": False}, quantity=quantity)
    assert driver.value(quantity) is True


def test_sources_counts_what_went_in():
    driver = Driver()
    report(driver, {"a": 20, "b": 21, "c": 22, "d": 60})
    assert [(v["value"], v["sources"]) for v in driver.payloads("value")] == [(21, 3)]


def test_a_crowd_of_newcomers_cannot_move_the_value():
    driver, home = Driver(), {"a": 20, "b": 20.5, "c": 21}
    for _ in range(50):
        report(driver, home)
    for _ in range(10):
        report(driver, {**home, **{f"fake{n}": 35 for n in range(50)}})
    assert driver.value("temperature") == pytest.approx(20.5, abs=0.1)


def test_a_retained_value_is_not_fused():
    driver = Driver()
    driver.send("devices/a/data", {"humidity": 99}, retain=True)
    report(driver, {"a": 20})
    assert (driver.value("temperature"), driver.value("humidity")) == (20, None)


def average(pairs):
    return robust_average(pairs)[0]


finite = st.floats(-HUGE, HUGE)
rooms = st.lists(st.tuples(st.integers(15, 25), st.sampled_from([0.5, 1.0])), min_size=2)


@settings(derandomize=True)
@given(rooms)
def test_a_slight_change_of_weight_moves_the_average_slightly(pairs):
    (value, weight), *others = pairs
    assert average([(value, 0.9999 * weight), *others]) == pytest.approx(average(pairs), abs=0.1)


@settings(derandomize=True)
@given(st.lists(st.tuples(finite, st.floats(0.001, 2)), min_size=1, max_size=12))
def test_the_average_lies_among_its_values(pairs):
    assert min(pairs)[0] <= average(pairs) <= max(pairs)[0]


@settings(derandomize=True)
@given(st.lists(st.floats(19, 22), min_size=6, max_size=6), st.lists(finite, max_size=4))
def test_forty_percent_of_wild_values_cannot_drag_it_far(honest, wild):
    assert 13 < average([(value, 1.0) for value in honest + wild]) < 28
