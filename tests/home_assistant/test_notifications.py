"""What the agent tells through the WebSocket API, with no blueprint, and what taps do."""

import signal
from datetime import datetime, timedelta
from itertools import count
from zoneinfo import ZoneInfo

import pytest

from tests.broker import Listener
from tests.home_assistant.house import PHONE, SHIPPED
from tests.release import FORMAT_2, export_release
from tests.running import Chatter, hubtrust

INCIDENTS = "sensor.hubtrust_hub_incidents"
LONG_NAME = "Living room temperature sensor"


def titles(messages):
    return [one.get("title", one["message"]) for one in messages]


def test_an_incident_is_one_entry_and_one_message_through_restarts_until_a_tap(house):
    phone, name = house.phone("Pixel 8"), "{{ 7 * 7 }} [loft](x)"
    start = lambda: house.start_agent('phones = ["Pixel 8"]', token=house.token)  # noqa: E731
    start()
    with Chatter(house.broker.port, names=[name, *"abcdefghi"]) as chatter:
        house.shows("binary_sensor.hubtrust_hub_7_7_loft_x_problem", "off")
        chatter.bad = 1
        [entry] = house.until(house.notifications, "the entry")
        [push] = house.until(lambda: phone.pushes, "the message")
        assert entry["title"] == push["title"] == f"{name} looks faulty"
        assert entry["message"].startswith(r"{{ 7 \* 7 }} \[loft\](x)")
        device = house.device_of("button.hubtrust_hub_7_7_loft_x_accept")
        page = f"/config/devices/device/{device['id']}"
        assert entry["message"].endswith(f"({page})")
        assert push["data"]["url"] == page

        house.stop_agent(signal.SIGKILL)
        start()
        house.stop()
        house.start()
        assert titles(house.until(house.notifications, "the entry again")) == [entry["title"]]

        accept, *others = push["data"]["actions"]
        assert [one["title"] for one in others] == ["Accept for 6 hours", "Sensor is wrong"]
        chatter.bad = 0
        house.shows("binary_sensor.hubtrust_hub_7_7_loft_x_problem", "on")
        phone.tap(accept["action"])
        house.until(lambda: not house.notifications(), "the entry to go")
        house.until(lambda: len(phone.pushes) > 1, "the message to go")
    assert titles(phone.pushes) == [push["title"], "clear_notification"]
    assert phone.pushes[1]["data"] == {"tag": push["data"]["tag"]}


def test_texts_use_the_homes_unit_and_a_phone_rests_in_the_homes_quiet_hours(house):
    zone, ticks = "Pacific/Honolulu", count()
    house.ask("config/core/update", unit_system="us_customary", time_zone=zone)
    now, phone = datetime.now(ZoneInfo(zone)), house.phone()
    hours = f"{now - timedelta(hours=1):%H:%M}-{now + timedelta(hours=1):%H:%M}"

    def reads(value, condition):
        house.measure("Shed sensor", value + next(ticks) % 3 / 10)
        return condition()

    house.start_agent(f'phones = "*"\nquiet_hours = "{hours}"', flags=(), token=house.token)
    trusted = "sensor.hubtrust_hub_shed_sensor_trusted_temperature"
    house.until(lambda: reads(10, lambda: house.state(trusted) == "50.0"), "the value in °F")
    original = house.device_of("sensor.shed_sensor_temperature")["id"]
    house.ask("config/device_registry/update", device_id=original, name_by_user="Workshop")
    house.until(lambda: house.device_of(trusted)["name"] == "Workshop", "the name")
    [entry] = house.until(lambda: reads(-300, house.notifications), "the entry")
    assert entry["title"] == "Workshop looks faulty"
    assert "°F" in entry["message"]
    assert "°C" not in entry["message"]
    assert not phone.pushes

    house.ask("config/core/update", time_zone="Europe/Berlin")
    assert titles(house.until(lambda: phone.pushes, "the morning")) == [entry["title"]]


@pytest.mark.parametrize("version", ["today's", "released"])
def test_someone_with_the_blueprint_is_told_once_under_a_tag_that_apple_takes(
    house, tmp_path, version
):
    source = SHIPPED
    if version == "released":
        export_release(tmp_path / "old", FORMAT_2, ["integrations"])
        source = tmp_path / "old" / "integrations" / "home-assistant"
    phone, other = house.phone(), house.phone("other")
    house.use_blueprint("incidents.yaml", source, notify_action=PHONE)
    house.start_agent('phones = "*"', token=house.token)
    house.shows(INCIDENTS, "0")
    with Chatter(house.broker.port, names=[LONG_NAME, *"abcdefghi"]) as chatter:
        chatter.bad = 1
        house.until(lambda: phone.pushes and other.pushes, "both messages")
        house.settle()
    assert titles(phone.pushes) == [f"{LONG_NAME}: faulty"]
    assert titles(other.pushes) == [f"{LONG_NAME} looks faulty"]
    assert house.notifications() == []
    assert len(phone.pushes[0]["data"]["tag"].encode()) <= 64


def test_the_blueprints_buttons_send_the_three_answers(house, chatter):
    phone, chatter.bad = house.phone(), 1
    house.use_blueprint("incidents.yaml", notify_action=PHONE, accept_hours=2)
    house.start_agent()
    [push] = house.until(lambda: phone.pushes, "the message")
    listed = house.attributes(INCIDENTS)
    house.stop_agent()
    house.shows(INCIDENTS, "unavailable")
    # With the agent gone and its list kept, no answer ends the incident before the next is tried.
    house.set_state(INCIDENTS, "1", **listed)
    with Listener(house.broker.port, "hubtrust/hub/command/reset") as commands:
        for button in push["data"]["actions"]:
            phone.tap(button["action"])
        house.until(lambda: len(commands.heard) == 3, "the commands")
    sent = {"device": "d0", "by": "Home Assistant"}
    assert [one.json for one in commands.heard] == [
        sent,
        sent | {"hours": 2},
        sent | {"action": "confirm"},
    ]
    assert push["data"]["actions"][1]["title"] == "Accept for 2 hours"


def test_a_phone_that_is_not_there_yet_is_named_and_then_found(house, chatter):
    chatter.bad = 1
    house.start_agent('phones = "Pixel 8"', token=house.token)
    problem = "hubtrust cannot reach a phone"
    house.until(lambda: set(titles(house.notifications())) == {problem, "d0 looks faulty"}, "both")
    phone = house.phone("Pixel 8")
    house.until(lambda: titles(house.notifications()) == ["d0 looks faulty"], "one entry")
    assert titles(phone.pushes) == ["d0 looks faulty"]

    agent = house.agents["hub"]
    flags = agent.command[agent.command.index("run") + 1 :]
    hubtrust("doctor", *flags, "--listen", 1, "--test-notify", env=agent.env)
    assert titles(phone.pushes)[1:] == ["A test from hubtrust"]
