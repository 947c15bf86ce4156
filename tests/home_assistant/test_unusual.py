"""A room that really changes is shown apart from a fault, and one tap settles it."""

import pytest

from tests.home_assistant.house import PHONE
from tests.home_assistant.rooms import Rooms, hear_rests
from tests.home_assistant.test_one_sensor import PROBLEM, TRUSTED, card
from tests.stepped import DAY, HOUR

UNUSUAL = "binary_sensor.hubtrust_hub_attic_unusual"


@pytest.mark.parametrize("way", ["entities", "phone", "blueprint"])
def test_a_cooling_room_keeps_its_reading_until_somebody_says_otherwise(house, way):
    phone, rooms = house.phone(), Rooms(house.broker.port, house.folder)
    rooms.step = 300.0
    if way == "blueprint":
        house.use_blueprint("incidents.yaml", notify_action=PHONE)
    config, token = ('phones = "*"', house.token) if way == "phone" else ("", None)
    house.start_agent(config, flags=("--slot", 60), stepper=rooms, token=token)
    live = hear_rests(house, rooms)

    def questions():
        return [push for push in phone.pushes if "unusual" in push.get("title", "")]

    def answer(key, title, asked):
        if way == "entities":
            house.press(f"button.hubtrust_hub_attic_{key}")
        else:
            house.until(lambda: len(questions()) == asked, "the question")
            [button] = [b for b in questions()[-1]["data"]["actions"] if b["title"] == title]
            phone.tap(button["action"])
        house.shows(UNUSUAL, "off")

    def until_unusual(cooling):
        start = rooms.age
        while house.state(UNUSUAL) != "on":
            assert rooms.age < start + DAY
            rooms.offsets["attic"] = rooms.offsets.get("attic", 0.0) - cooling
            live(HOUR / 4)
        return rooms.age - start

    with rooms:
        live(3 * DAY)
        until_unusual(cooling=0.2)
        assert house.state(PROBLEM("attic")) == "off"
        assert house.attributes(TRUSTED("attic"))["source"] == "sensor"
        assert float(house.state(TRUSTED("attic"))) == pytest.approx(rooms.truth("attic"), abs=0.6)
        assert "**Unusual since" in card(house)

        answer("accept_for_now", "Accept for 6 hours", asked=1)
        assert until_unusual(cooling=0.05) >= 6 * HOUR

        answer("confirm", "Sensor is wrong", asked=2)
        live(HOUR)
        assert house.state(PROBLEM("attic")) == "on"
        assert house.attributes(TRUSTED("attic"))["source"] == "estimate"

        house.press("button.hubtrust_hub_attic_accept")
        house.shows(PROBLEM("attic"), "off")
        live(HOUR)
        assert house.attributes(TRUSTED("attic"))["source"] == "sensor"
