"""The running agent, with a real broker and the recorded answers of a real Home Assistant."""

import json
import os
import threading

import pytest

from agent.formats.home_assistant import messages
from agent.service.homeassistant.api import inbox
from tests.broker import wait_for
from tests.home_assistant.furnished import WATCHED, ZIGBEE
from tests.running import RunningAgent, hubtrust
from tests.service.homeassistant.api.recorded import RecordedHome
from tests.service.homeassistant.api.server import TOKEN

CELLAR = "sensor.cellar_cellar_sensor_temperature"


@pytest.fixture
def home():
    with RecordedHome() as running:
        yield running


def variables(home, token=TOKEN):
    return {"HUBTRUST_HOME_ASSISTANT_URL": home.url, "HUBTRUST_HOME_ASSISTANT_TOKEN": token}


def devices_of(agent):
    return {one["device"]: one for one in json.loads(agent.get("/api/v1/devices")[1])["devices"]}


def wait_value(listener, device, field, value):
    def is_there():
        fields = listener.last(f"hubtrust/hub/device/{device}/values").get("fields", {})
        return field in fields and fields[field]["value"] == value

    wait_for(is_there, f"{device} to have a {field} of {value}")


def test_a_home_is_read_through_changes_renames_labels_and_a_restart(
    broker, listener, home, tmp_path
):
    with RunningAgent(broker.url, tmp_path, env=variables(home), web=True) as agent:
        wait_for(lambda: devices_of(agent).keys() == WATCHED.keys(), "each device once")
        wait_value(listener, "attic_temperature", "temperature", 20.0)
        home.play("change")
        wait_value(listener, "cellar_sensor", "temperature", 12.75)
        wait_value(listener, "attic_temperature", "temperature", 21.0)
        wait_value(listener, "study_window", "window", True)
        home.play("fail")
        wait_for(
            lambda: "offline" in str(devices_of(agent)["kettle_plug"]["reasons"]), "the outage"
        )
        home.play("rename")
        wait_value(listener, "cellar_sensor", "temperature", 13.0)
        home.play("label")
        left = WATCHED.keys() - {ZIGBEE, "study_window"}
        wait_for(lambda: devices_of(agent).keys() == left, "the labelled devices to go")
        home.results["snapshot"]["sensor.wine"]["s"] = "13.25"
        home.hang_up()
        wait_value(listener, "cellar_sensor", "temperature", 13.25)
        shown = agent.get("/api/v1/overview")[1] + agent.get("/metrics")[1]
    assert TOKEN not in shown + agent.log_path.read_text() + str(listener.heard)
    assert not any(TOKEN.encode() in path.read_bytes() for path in agent.state_dir.iterdir())
    assert not agent.logged("home_assistant_crashed")
    assert not home.asked("call_service")


def test_neither_a_flood_nor_a_stall_loses_a_reading_and_the_broker_cannot_pose_as_the_api(
    broker, listener, home, tmp_path
):
    def flood():
        for number in range(10_000):
            home.tell({"c": {CELLAR: {"+": {"s": str(12 + number % 2 / 8)}}}})
        home.tell({"c": {CELLAR: {"+": {"s": "12.25"}}}})
        home.answering.clear()

    def samples():
        listed = json.loads(agent.get("/api/v1/devices?limit=500")[1])["devices"]
        return sum(one["device"].startswith("plain") for one in listed)

    config = 'inputs.subscribe = ["#", "$home_assistant/#"]'
    with RunningAgent(broker.url, tmp_path, config=config, env=variables(home), web=True) as agent:
        wait_value(listener, "cellar_sensor", "temperature", 12.5)
        flooding = threading.Thread(target=flood)
        flooding.start()
        for number in range(200):
            if number == 150:
                flooding.join()
                listener.publish(messages.STATE + "sensor.attic_temperature", {"state": "9"})
            listener.publish(f"devices/plain{number}/data", {"temperature": 20})
        wait_for(lambda: samples() == 200, "every reading on MQTT")
        wait_value(listener, "cellar_sensor", "temperature", 12.25)
        wait_value(listener, "plain199", "temperature", 20)
        attic = listener.payloads("hubtrust/hub/device/attic_temperature/values")
        assert {one["fields"]["temperature"]["raw"] for one in attic} == {20.0}


def test_a_backlog_is_bounded_and_ends_with_the_latest_of_each_topic():
    box, heard = inbox.Inbox(lambda: None), []
    for number in range(3 * inbox.MAX_BACKLOG):
        box.put(f"topic{number % 3}", str(number).encode())
    while box.deliver(lambda *message: heard.append(message), list):
        pass
    assert len(heard) == inbox.MAX_BACKLOG + 3
    assert [int(payload) for _, payload, _ in heard[-3:]] == [14_997, 14_998, 14_999]


def test_a_capture_holds_the_input_but_not_the_token_and_replays(broker, home, tmp_path):
    capture, env = tmp_path / "home.jsonl", os.environ | variables(home)
    done = hubtrust("record", capture, "--broker", broker.url, "--count", 13, env=env)
    assert done.returncode == 0, done.stderr
    assert TOKEN not in capture.read_text()
    told = map(json.loads, hubtrust("replay", capture, "--json").stdout.splitlines())
    valued = {one["payload"]["device"] for one in told if one["topic"].endswith("/values")}
    assert valued == WATCHED.keys() - {ZIGBEE}


def test_a_bad_token_is_told_once_in_the_log_on_the_page_and_by_doctor(broker, home, tmp_path):
    bad = variables(home, "a-token-of-last-year")
    with RunningAgent(broker.url, tmp_path, env=bad, web=True) as agent:
        health = agent.wait_problem("refused the token")
        doctor = hubtrust("doctor", *agent.command[4:], "--listen", 0, env=os.environ | bad)
    assert health["status"] == "degraded"
    assert (doctor.returncode, doctor.stdout.count("FAILED   HA API")) == (1, 1)
    assert len(agent.logged("home_assistant_token_refused")) == 1
    assert len(home.logins) == 2
    assert "last-year" not in str(health) + doctor.stdout + agent.log_path.read_text()


def test_doctor_says_what_is_read_and_why_the_rest_is_not(broker, home, tmp_path):
    flags = ("--broker", broker.url, "--listen", 0, "--web", "off", "--state-dir", tmp_path)
    said = hubtrust("doctor", *flags, env=os.environ | variables(home)).stdout
    assert "it brings 6 devices that MQTT does not" in said
    assert f"read from MQTT: sensor.{ZIGBEE}_temperature" in said
    assert "computed from other entities: sensor.cellar_copy and sensor.coldest_room" in said
    assert "online service: sensor.pocket_pressure" in said
