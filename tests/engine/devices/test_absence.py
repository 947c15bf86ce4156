"""Cadences, and what a group says when devices or the monitor fall silent."""

import pytest

from agent.engine.queries import views
from tests.engine.driving import Driver, counts


def slots_until_silent(driver):
    return next(n for n in range(1, 5000) if driver.close()["cause"] == "silent")


@pytest.mark.parametrize("reports_between", [5, 100])
def test_an_outage_is_not_learned_as_a_cadence(reports_between):
    driver = Driver()
    for _ in range(1 if reports_between < 10 else 5):
        driver.slot(ok=5, times=reports_between)
        driver.close(360)
    driver.slot(ok=5, times=20)
    assert slots_until_silent(driver) == 4


def test_a_slower_cadence_is_adopted_after_two_gaps():
    driver = Driver()
    driver.slot(ok=5, times=12)
    for _ in range(8):
        driver.close(359)
        driver.slot(ok=5)
    assert driver.states() == ["usable"] + ["unusable", "usable"] * 2


def test_reconnections_do_not_keep_dead_devices_alive():
    driver = Driver()
    driver.slot(ok=5, times=20)
    for _ in range(5):
        driver.engine.lose_hearing(driver.start + 3)
        driver.engine.regain_hearing(driver.start + 4)
        driver.close(2)
    assert driver.report()["cause"] == "silent"


def test_a_sensor_that_dies_while_it_is_being_learned_raises_an_alert():
    driver = Driver(monitor="both")
    driver.send("tele/tub/SENSOR", {"DS18B20": {"Temperature": 37.0}})
    assert driver.close()["cause"] == "learning"
    driver.send("tele/tub/LWT", "Offline")
    assert driver.close()["state"] == "unusable"
    assert driver.device("tub")["reasons"] == ["it is offline"]
    assert driver.close(10_000)["state"] == "unusable"


def test_a_silent_groups_report_agrees_with_its_counts():
    driver = Driver()
    driver.slot(ok=10, times=20)
    driver.slot(compromised=10)
    report = driver.close(10)
    assert report["counts"] == counts(undecided=10)
    assert report["beliefs"]["undecided"] > 0.99
    assert report["score"] < 0
    assert report["reason"].startswith("still distrusted")


@pytest.mark.parametrize("monitor", ["external", "both"])
def test_a_monitor_that_misses_some_slots_leaves_no_distrust(monitor):
    driver = Driver(monitor=monitor)
    for slot in range(12):
        for index in range(20):
            driver.data(f"d{index}")
        driver.slot(ok=0 if slot in (5, 6) else 20)
    assert driver.states() == ["usable", "unknown", "usable"]


def test_a_retained_reading_is_shown_as_last_known_of_unknown_age():
    driver = Driver(monitor="both")
    driver.send("zigbee2mqtt/fern", {"moisture": 31}, retain=True)
    assert driver.close(100)["state"] == "unknown"
    fern = views.device_detail(driver.engine, "fern")
    assert [(field["latest"], field["age_known"]) for field in fern["fields"]] == [(31, False)]
    assert "unknown age" in fern["reasons"][0]


def test_a_cache_replay_does_not_revive_a_dead_sensor():
    driver = Driver(monitor="both")
    for _ in range(60):
        driver.send("zigbee2mqtt/loft", {"temperature": 14.0})
        driver.close()
    assert driver.close(1000)["cause"] == "silent"
    driver.send("homeassistant/status", "online")
    driver.close(3)
    driver.send("zigbee2mqtt/loft", {"temperature": 14.0})
    assert driver.close()["cause"] == "silent"


def test_a_nightly_pause_is_an_alarm_only_the_first_time_or_if_it_lasts():
    driver = Driver(slot=600)
    for pause in (12, 12, 30):
        driver.slot(ok=5, times=132)
        driver.close(pause)
    assert driver.states() == [
        "usable",
        "unusable",
        "usable",
        "unknown",
        "usable",
        "unknown",
        "unusable",
    ]
