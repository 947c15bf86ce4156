"""Unusual readings and rooms in a terminal, and the commands that answer them."""

import json
import re
import time

import pytest
from click.testing import CliRunner

from agent.cli import main
from agent.service.mqtt.wire import encode
from tests.broker import wait_for
from tests.cli.test_doctor import doctor, said, state  # noqa: F401
from tests.running import STATUS, TRUST, Chatter, RunningAgent, hubtrust, wait_state
from tests.service.web.scene import changing_home


@pytest.fixture(scope="module")
def retained(tmp_path_factory):
    return changing_home(tmp_path_factory.mktemp("home"), hub="hub").engine.retained()


@pytest.fixture
def home(listener, retained):
    """Put on the broker what the home's agent would have left there just now."""
    listener.publish(STATUS, "online", retain=True)
    for one in retained:
        payload = {**one.payload, "time": time.time()} if one.topic == TRUST else one.payload
        if one[:2] == ("values", "bedroom"):
            payload["fields"]["temperature"]["open_loop"] = True
        listener.publish(one.topic, encode(payload), retain=True, qos=1)


@pytest.mark.usefixtures("home")
def test_status_keeps_the_unusual_apart_and_shows_rooms_names_and_bases(broker):
    table = hubtrust("status", "--broker", broker.url).stdout
    faults, _, rest = table.partition("1 unusual reading")
    assert re.search(r"1 open incident.*bedroom +faulty", faults, re.DOTALL)
    assert re.search(r"Nursery wall \(nursery\) +unusual", rest)
    assert "hubtrust reset --device nursery [--hours N]" in rest
    assert "hubtrust confirm nursery" in rest
    assert re.search(r"Study +Desk [\d.]+ °C +study valve", rest)
    assert re.search(r"bedroom +temperature .* estimate .* its corrected reading", rest)
    assert "Note on bedroom, temperature: the estimate does not show what the room's heater" in rest
    assert "1 of 7 devices not in good standing" in rest
    picture = json.loads(hubtrust("status", "--broker", broker.url, "--json").stdout)
    assert picture["names"] == {"nursery": "Nursery wall", "study": "Desk"}
    assert picture["rooms"][-1]["heaters"] == ["study valve"]


@pytest.mark.usefixtures("home")
def test_the_doctor_keeps_them_apart_too(doctor):  # noqa: F811
    found = said(doctor(), "warning", "incidents")
    assert "in need of attention: bedroom (faulty)\n" in re.sub(" +\n", "\n", found)
    assert "may well be real: Nursery wall" in found
    assert "hubtrust confirm" in found


def test_a_sensor_is_confirmed_wrong_and_then_accepted_for_some_hours(broker, listener, tmp_path):
    def run(*arguments):
        return hubtrust(*arguments, "--broker", broker.url)

    def source():
        fields = listener.last("hubtrust/hub/device/d1/values").get("fields", {})
        return fields.get("temperature", {}).get("source")

    with RunningAgent(broker.url, tmp_path), Chatter(broker.port, 4):
        wait_state(listener, "usable")
        assert "d1: its temperature will be replaced" in run("confirm", "d1").stdout
        wait_for(lambda: source() != "sensor", "the reading to go out of use")
        assert "true for 3 h" in run("reset", "--device", "d1", "--hours", "3").stdout
        wait_for(lambda: source() == "sensor", "the reading to be used again")
        wrong = run("confirm", "d11")
        assert (wrong.returncode, "did you mean d1?" in wrong.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("reset --device a --hours 0", "above 0 and at most 720"),
        ("reset --device a --hours nan", "above 0 and at most 720"),
        ("reset --group all --hours 2", "--hours needs --device"),
        ("confirm", "name one device"),
        ("confirm a --device b", "name one device"),
    ],
)
def test_a_wrong_command_is_refused_before_it_is_sent(arguments, words):
    result = CliRunner().invoke(main, arguments.split())
    assert (result.exit_code, words in result.output) == (2, True)
