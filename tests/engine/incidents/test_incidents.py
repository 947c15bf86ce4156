"""One incident for one trouble."""

import re

from tests.engine.home import DAY, HOUR, ROOMS, Home, reading, shifted, silent, trained


def test_the_reason_says_what_was_read_what_was_expected_and_what_is_used():
    home = trained()
    home.live(2 * HOUR, hall=shifted(4))
    (event,) = home.payloads("incident")
    assert re.fullmatch(
        r"hall: temperature jumped from .* reads 2\S+ °C; \S+ ± \S+ °C expected from \w+, \w+ and "
        r"\w+\. Meanwhile temperature is corrected by that offset, now \S+ °C\.",
        event["reason"],
    )
    assert 4 * DAY < event["since"] <= event["time"]
    assert home.payloads("incidents")[-1]["open"] == [event]


def test_flapping_keeps_one_incident_open():
    home = trained()
    for _ in range(5):
        home.live(HOUR, hall=reading(-127))
        home.live(2 * HOUR)
    assert home.incidents() == [("hall", "faulty", "opened")]


def test_a_steady_sensor_that_reports_on_change_is_not_silent():
    home = Home(("study",), {"hall": lambda time: {"temperature": 20 + time // 600 % 7 / 10}})

    def on_change(seconds, fields):
        return fields if seconds % (5 * HOUR) in (0, 600, 1200, 3000, 3600) else None

    home.live(3 * DAY, hall=on_change)
    home.live(18 * HOUR, hall=silent)
    assert home.incidents() == []
    home.live(DAY, hall=silent)
    assert home.incidents() == [("hall", "silent", "opened")]


def test_a_whole_bridge_is_one_message():
    home = trained()
    home.live(6 * HOUR, **dict.fromkeys(ROOMS, silent))
    home.live(2 * HOUR)
    assert [event[1:] for event in home.incidents()] == [
        ("silent", "opened"),
        ("silent", "recovered"),
    ]
    assert sorted(home.payloads("incident")[0]["devices"]) == sorted(ROOMS)


def test_the_agents_own_deafness_is_nobodys_silence():
    home = trained()
    home.engine.lose_hearing(home.start)
    home.live(6 * HOUR, **dict.fromkeys(ROOMS, silent))
    home.published += home.engine.regain_hearing(home.start + 1)
    home.live(2 * HOUR)
    assert home.incidents() == []


def test_a_low_battery_is_told_once_although_it_wavers():
    def battery(percent):
        return lambda seconds, fields: {**fields, "battery": percent + seconds // 3600 % 2 * 9}

    home = trained()
    home.live(DAY, hall=battery(5))
    assert home.incidents() == [("hall", "battery", "opened")]
    home.live(2 * HOUR, hall=battery(90))
    assert home.incidents()[1:] == [("hall", "battery", "recovered")]


def test_ignoring_a_device_closes_its_incident_and_can_be_undone():
    home = trained()
    home.live(HOUR, hall=reading(-127))
    home.reset(device="hall", action="ignore")
    home.live(HOUR, hall=reading(-127))
    assert home.incidents() == [("hall", "faulty", "opened"), ("hall", "faulty", "removed")]
    assert home.payloads("values", "hall")[-1] is None
    home.reset(device="hall", action="unignore")
    home.live(600)
    assert home.payloads("values", "hall")[-1]["fields"]["temperature"]["source"] == "sensor"
    assert [listed["devices"] for listed in home.payloads("ignored")] == [["hall"], []]


def test_a_dead_field_that_was_accepted_is_not_told_again():
    home = trained()
    home.live(2 * HOUR, hall=reading(None))
    home.reset(device="hall")
    home.live(6 * HOUR, hall=reading(None))
    assert home.incidents() == [("hall", "faulty", "opened"), ("hall", "faulty", "accepted")]
