"""Floods and oversized input."""

import json

from agent.service.mqtt.wire import encode
from tests.engine.driving import Driver, counts


def test_a_flood_of_invented_ids_evicts_nobody_and_hides_no_attack():
    driver = Driver(limits={"devices": 50})
    driver.slot(ok=10, times=20)
    for slot in range(10):
        for index in range(500):
            driver.data(f"fake{slot}-{index}")
        assert driver.slot(ok=10)["state"] == "usable"
    assert len(driver.engine.hub.devices) == 50
    assert driver.engine.intake.dropped > 4000
    assert driver.slot(ok=5, compromised=5, times=2)["state"] == "unusable"


def test_room_taken_by_passers_by_comes_free_again():
    driver = Driver(slot=600, limits={"devices": 20})
    driver.slot(ok=5, times=5)
    for index in range(100):
        driver.data(f"fake{index}")
    driver.slot(ok=5, times=15)
    assert driver.slot(ok=6, times=2)["counts"] == counts(ok=6)


def test_dropped_input_holds_recovery_back():
    driver = Driver(limits={"devices": 10})
    driver.slot(ok=10, times=5)
    before = driver.slot(compromised=10, times=2)["trust"]
    for _ in range(20):
        driver.verdict("unseen", "compromised")
        assert driver.slot(ok=10)["trust"] == before


def test_a_device_whose_input_was_dropped_is_not_ok():
    driver = Driver(limits={"payload_bytes": 256})
    driver.slot(ok=2)
    driver.send("devices/d0/data", json.dumps({"temperature": 20, "pad": "x" * 500}))
    assert driver.slot(ok=2)["counts"] == counts(ok=1, undecided=1)


def test_fields_beyond_the_limit_are_refused_and_the_rest_are_kept():
    driver = Driver(limits={"fields": 3})
    for index in range(50):
        driver.data("a", temperature=20, **{f"f{index}": 1})
    assert driver.engine.hub.devices.channel_count == 3
    assert driver.engine.intake.dropped == 48


def test_a_burst_is_folded_as_it_comes_and_a_bad_value_inside_is_still_seen():
    driver = Driver(monitor="builtin")
    for index in range(1000):
        driver.data("a", temperature=-127 if index == 300 else 20)
        assert sum(map(len, driver.engine.intake.open.reports.values())) < 64
    assert driver.close()["counts"] == counts(compromised=1)


def test_no_output_holds_nan_or_infinity():
    driver = Driver(monitor="both")
    for text in ("NaN", "1e999", "1.7e308", "-1.7e308", "null", "5e-324"):
        for name in "abc":
            driver.send(f"devices/{name}/data", f'{{"level": {text}}}')
            driver.verdict(name, "ok")
        driver.close()
    for publication in driver.published:
        assert json.loads(json.dumps(publication.payload, allow_nan=False)) == json.loads(
            encode(publication.payload)
        )
