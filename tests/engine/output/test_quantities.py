"""Faults and honest oddities of what is not room air."""

import math

import pytest

from tests.engine.home import DAY, HOUR, Home, sources


def wave(time, period=DAY):
    return math.sin(2 * math.pi * time / period)


def office(time):
    people = max(wave(time), 0)
    return {"co2": round(450 + 400 * people + 8 * wave(time, 2500))}


def barometer(time):
    return {"pressure": round(1010 + 6 * wave(time, 3 * DAY) + 0.4 * wave(time, DAY / 2), 1)}


def mains(time):
    return {"voltage": round(231 + 3 * wave(time) + wave(time, 2500), 1)}


def meter(time):
    return {"power": round(600 + 80 * wave(time, 2500)), "energy": round(50 + time / 6000, 2)}


def garden(time):
    return {"temperature": round(12 + 6 * wave(time), 1), "humidity": round(70 - 15 * wave(time))}


def changed(name, change):
    return lambda seconds, fields: {**fields, name: change(fields[name], seconds)}


FAULTS = {
    "below outdoor air": (office, "co2", lambda v, s: v - min(s / 300, 160), "below outdoor air"),
    "pressure step": (barometer, "pressure", lambda v, _: v + 8, "jumped"),
    "mains a tenth": (mains, "voltage", lambda v, _: round(v / 10, 1), "a tenth"),
    "frozen power": (meter, "power", lambda *_: 612, "stuck at 612 W"),
    "total stands": (meter, "energy", lambda *_: 93.2, "its power"),
    "total overflows": (meter, "energy", lambda v, _: v - 21_474_836, "overflows"),
    "pinned humidity": (garden, "humidity", lambda v, s: min(v + s / 300, 99), "stuck at 99 %"),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_the_fault_is_named_and_its_field_withheld(kind):
    make, name, change, words = FAULTS[kind]
    home = Home((), {"probe": make})
    home.live(3 * DAY)
    assert home.incidents() == []
    steps = home.live(1.2 * DAY, probe=changed(name, change))
    assert home.incidents() == [("probe", "faulty", "opened")]
    assert words in home.payloads("incident")[0]["reason"]
    assert sources(steps, "probe", name)[-1] == ("e" if kind == "pressure step" else "n")


HONEST = {
    "power cut": (mains, "voltage", lambda v, s: v * (s > 3 * HOUR)),
    "storm": (barometer, "pressure", lambda v, s: round(v - min(s / 1200, 25), 1)),
    "load off": (meter, "power", lambda v, s: v * (s > HOUR / 2)),
    "fog": (garden, "humidity", lambda v, s: min(v + s / 300, 100) if s < DAY / 2 else v),
    "sauna": (garden, "temperature", lambda v, s: v + 75 * max(wave(min(s, 4e4), 2e4), 0) ** 2),
}


@pytest.mark.parametrize("kind", HONEST)
def test_life_is_no_fault(kind):
    make, name, change = HONEST[kind]
    home = Home((), {"probe": make})
    home.live(3 * DAY)
    home.live(DAY / 2 - 600, probe=changed(name, change))
    assert home.incidents() == []


def test_a_long_meeting_in_half_the_rooms_is_no_attack():
    home = Home((), dict.fromkeys("abcdef", office))
    home.live(7 * DAY)
    meeting = changed("co2", lambda v, s: round(v + 700 * min(s / (3 * HOUR), 1)))
    steps = home.live(DAY / 2, a=meeting, b=meeting, c=meeting)
    assert set(sources(steps, "a", "co2")) == {"s"}


def test_a_co2_baseline_that_creeps_up_is_told_of_after_a_day():
    home = Home((), dict.fromkeys("abcd", office))
    home.live(7 * DAY)
    home.live(1.5 * DAY, a=changed("co2", lambda v, s: round(v + 500 * min(s / (6 * HOUR), 1))))
    assert home.incidents() == [("a", "unusual", "opened")]


def test_an_idle_total_beside_a_power_is_checked():
    home = Home((), {"plug": lambda _: {"energy": 8.4, "power": 0}})
    home.live(HOUR)
    assert "s" not in sources(
        home.live(HOUR, plug=changed("energy", lambda *_: 83.9)), "plug", "energy"
    )


def test_a_total_that_read_low_for_hours_may_return():
    home = Home((), {"probe": meter})
    home.live(DAY)
    home.live(DAY / 2, probe=changed("energy", lambda v, _: v - 30))
    assert sources(home.live(HOUR), "probe", "energy") == "ssssss"


def test_a_dark_room_that_reports_on_change_is_not_silent():
    home = Home((), {"lux": lambda time: {"illuminance": max(round(500 * wave(time), 1), 0)}})
    home.live(600, lux=lambda *_: {"illuminance": 1})
    steps = home.live(2 * DAY, lux=lambda s, fields: fields if s % DAY < DAY / 2 else None)
    assert set(sources(steps, "lux", "illuminance")) == {"s"}
    assert home.incidents() == []
