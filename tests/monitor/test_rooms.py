"""How rooms are known, and what room-mates say of each other."""

import pytest

from tests.monitor.dwelling import (
    ROOMS,
    Dwelling,
    Radiator,
    Sensor,
    daily,
    dead,
    frozen,
    lagged,
    off_by,
    plain_home,
    ramp,
    shared_study,
)


def announce(home, device, area):
    config = {"stat_t": f"devices/{device}/data", "val_tpl": "{{ value_json.temperature }}"}
    config |= {"dev_cla": "temperature", "dev": {"ids": device, "suggested_area": area}}
    home.send(f"homeassistant/sensor/{device}/config", config)


def test_the_setting_makes_a_room_at_once_with_its_sensors_and_heater():
    radiators = {"big_radiator": Radiator("study", "study")}
    home = Dwelling([*ROOMS, "study2"], radiators, rooms={"Office": ["study*", "*radiator"]})
    home.live(1)
    (room,) = home.rooms
    assert (room["name"], room["origin"]) == ("Office", "setting")
    assert (room["sensors"], room["heaters"]) == (["study", "study2"], ["big_radiator"])


def test_discovery_makes_a_room_and_the_setting_outranks_it():
    home = Dwelling(rooms={"Loft": ["attic"]})
    for device in ("hall", "kitchen", "attic"):
        announce(home, device, "Downstairs")
    home.live(1)
    assert [(room["name"], room["origin"], room["sensors"]) for room in home.rooms] == [
        ("Downstairs", "area", ["hall", "kitchen"]),
        ("Loft", "setting", ["attic"]),
    ]


def test_names_make_a_room_only_once_the_data_agree():
    sensors = {name: Sensor(name) for name in ("hall", "attic", "study", "kitchen")}
    sensors |= {"study_sensor_2": Sensor("study"), "kitchen_probe": Sensor("freezer", bias=-39)}
    home = Dwelling(sensors).change("freezer", lambda hour: 4 * abs(hour % 1.5 - 0.75))
    home.live(6)
    assert home.rooms == []
    home.live(4 * 24)
    assert [(room["origin"], room["sensors"]) for room in home.rooms] == [
        ("names", ["study", "study_sensor_2"])
    ]


def test_a_name_and_its_warmth_join_a_radiator_to_its_room():
    home = Dwelling(radiators={"study_radiator": Radiator("study", "study")})
    home.live(5 * 24)
    assert [(r["sensors"], r["heaters"]) for r in home.rooms] == [(["study"], ["study_radiator"])]
    assert home.spoil("study", dead).live(4).of("study")[-1].field["basis"] == "heater"


@pytest.mark.parametrize("risk", ["optimistic", "conservative"])
def test_a_mate_that_moves_along_clears_a_sensor_and_the_room_is_told_once(risk):
    home = shared_study(risk=risk).change("study", lagged(-8, 3))
    spell = home.live(30)
    (event,) = spell.opened()
    assert not spell.harm
    assert (event["kind"], sorted(event["devices"])) == ("unusual", ["shelf", "study"])
    assert "or the sensor" not in event["reason"]
    assert {home.latest["device", name]["verdict"] for name in event["devices"]} == {"ok"}


@pytest.mark.parametrize("size", [4, -4])
def test_a_mate_that_stays_with_the_house_convicts_a_drifting_sensor(size):
    home = shared_study().spoil("study", off_by(ramp(size, 24)))
    spell = home.live(48)
    assert [event["device"] for event in spell.opened("faulty")] == ["study"]
    assert "shelf" in spell.opened("faulty")[0]["reason"]
    assert spell.of("study").wrong_hours <= 8
    assert spell.of("study").since(24).worst_error < 0.5
    assert list(spell.hidden) == [("study", "temperature")]
    assert home.mend("study").live(36).of("study").since(30).hidden_hours == 0


def test_without_a_mate_the_same_drift_is_only_told():
    spell = plain_home().spoil("study", off_by(ramp(4, 24))).live(48)
    assert (spell.harm, spell.story) == ([], [("study", "unusual", "opened")])


def test_other_rooms_take_over_when_the_mate_dies_too():
    home = shared_study().spoil("study", dead)
    home.live(6)
    trace = home.spoil("shelf", dead).live(12).of("study").since(3)
    assert trace.bases == {"peers"}
    assert trace.worst_error < 1


def test_a_mate_that_hangs_does_not_convict_the_one_that_shows_a_real_change():
    home = shared_study().spoil("shelf", frozen()).change("study", lagged(-7, 3))
    spell = home.live(30)
    assert spell.of("study").hidden_hours == 0
    assert [event["device"] for event in spell.opened("faulty")] == ["shelf"]


def test_a_drifting_mate_does_not_drag_the_sound_one_down():
    spell = shared_study().spoil("shelf", off_by(ramp(6, 8))).live(30)
    assert spell.of("study").hidden_hours == 0
    assert "study" not in [event["device"] for event in spell.opened()]


def test_a_fridge_in_the_same_room_neither_convicts_nor_stands_in():
    sensors = {name: Sensor(name) for name in ROOMS} | {"fridge": Sensor("fridge", bias=-14)}
    home = Dwelling(sensors, rooms={"Kitchen": ["kitchen", "fridge"]})
    home.change("fridge", lambda hour: 5 * abs(hour % 1.5 - 0.75)).live(5 * 24)
    assert not home.change("kitchen", lagged(6, 2, lasts=12)).live(24).harm
    trace = home.spoil("kitchen", dead).live(8).of("kitchen").since(3)
    assert trace.bases == {"peers"}
    assert trace.worst_error < 1


@pytest.mark.parametrize("hours", [2, 5])
def test_sun_on_one_of_two_mates_is_no_fault(hours):
    home = shared_study()
    home.live(10)
    spell = home.spoil("shelf", off_by(daily(lagged(4, 0.6, lasts=hours)))).live(3 * 24)
    assert not spell.harm


def test_a_mate_stands_in_first_and_shows_what_the_room_does():
    home = shared_study().spoil("study", dead)
    home.live(3)
    trace = home.change("study", lagged(-7, 2)).live(5 * 24).of("study")
    assert trace.bases == {"room"}
    assert trace.worst_error < 1
