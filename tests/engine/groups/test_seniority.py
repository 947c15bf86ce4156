"""Who may vouch for a group, and who cannot harm it."""

import pytest

from tests.engine.driving import Driver


def invent(driver, word="ok", count=200):
    for index in range(count):
        if word is None:
            driver.data(f"fake{index}")
        else:
            driver.verdict(f"fake{index}", word)


@pytest.mark.parametrize("appearances", [(30,), (100, 202), (100, 400)])
def test_ids_that_speak_once_or_twice_buy_no_vote(appearances):
    driver = Driver()
    for slot in range(450):
        if slot in appearances:
            invent(driver)
        driver.slot(ok=10)
    assert driver.slot(compromised=10)["state"] == "unusable"


def test_newcomers_do_not_hide_even_a_slight_attack():
    alone, crowded = Driver(), Driver()
    for driver in (alone, crowded):
        driver.slot(ok=10, times=100)
    for _ in range(20):
        invent(crowded, count=50)
        assert (
            crowded.slot(ok=8, compromised=2)["trust"] == alone.slot(ok=8, compromised=2)["trust"]
        )
    assert crowded.states() == ["usable", "unusable"]


@pytest.mark.parametrize("monitor", ["external", "both"])
@pytest.mark.parametrize("every_slot", [False, True])
def test_unjudged_ids_do_not_disturb_an_honest_group(monitor, every_slot):
    driver = Driver(monitor=monitor, risk="conservative")
    driver.slot(ok=10, times=100)
    for slot in range(800):
        if slot == 0 or every_slot:
            invent(driver, None, count=30)
        driver.slot(ok=10)
    assert driver.states() == ["usable"]


def test_passers_by_in_the_first_hours_are_not_missed():
    driver = Driver(slot=600)
    invent(driver, count=8)
    driver.slot(ok=5, times=30)
    assert driver.states() == ["usable"]


def test_doors_that_stay_shut_do_not_silence_a_home():
    driver = Driver(slot=600)
    for slot in range(200):
        for door in range(6 if slot < 50 else 0):
            driver.data(f"door{door}", contact=slot % 2 == 0)
            driver.verdict(f"door{door}", "ok")
        driver.slot(ok=4)
    assert driver.states() == ["usable"]


@pytest.mark.parametrize("hub_age", [0, 100])
def test_a_bad_device_that_happens_to_speak_first_is_not_the_whole_group(hub_age):
    driver = Driver(groups={"late": {"devices": ["d*"]}})
    for _ in range(hub_age):
        driver.slot(ok=20, prefix="old")
    for slot in range(30):
        driver.slot(ok=19 if slot else 0, compromised=1)
    assert driver.states("late") == ["usable"]
