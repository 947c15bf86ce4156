"""Reading Home Assistant's history, and the running agent's warm start."""

import json
import threading
import time
from functools import partial

import pytest

from agent.addresses import HomeAssistantAddress
from agent.formats.home_assistant.messages import Entity, State
from agent.service.homeassistant.api import Connection
from agent.service.homeassistant.api.history import History
from agent.vocabulary import DAY, HOUR
from tests.broker import wait_for
from tests.running import RunningAgent
from tests.service.homeassistant.api.past import changes, history_during_period
from tests.service.homeassistant.api.recorded import RecordedHome, stage_of
from tests.service.homeassistant.api.server import TOKEN
from tests.service.homeassistant.api.test_input import CELLAR, variables, wait_value

HISTORY = "history/history_during_period"
ATTIC, VALVE = "sensor.attic_temperature", "climate.study_study_valve"


@pytest.fixture
def home():
    with RecordedHome() as running:
        yield running


def rows_of(home, recorded, entities):
    home.results[HISTORY] = partial(history_during_period, recorded)
    connection = Connection.open(HomeAssistantAddress.parse(home.url), TOKEN)
    try:
        return [
            row for _, rows in History(connection, entities, 10 * DAY).windows() for row in rows
        ]
    finally:
        connection.close()


def test_recorded_rows_keep_their_order_their_units_and_a_thermostats_settings(home):
    now, entities = (
        time.time(),
        [Entity(CELLAR, unit="°C"), Entity(ATTIC, unit="°C"), Entity(VALVE)],
    )
    recorded = {
        entity: [
            (now - (3 - 2.9 * number) * DAY + place, row["s"], row.get("a", {}))
            for number, row in enumerate(rows)
        ]
        for place, (entity, rows) in enumerate(sorted(stage_of("change")["history"].items()))
    }
    assert [(entity, state) for _, entity, state in rows_of(home, recorded, entities)] == [
        (VALVE, State("heat", "°C", 21, 19.5, "heating")),
        (ATTIC, State("68", "°F")),
        (CELLAR, State("12.5", "°C")),
        (VALVE, State("heat", "°C", 17, 19.5, "idle")),
        (ATTIC, State("21", "°C")),
        (CELLAR, State("12.75", "°C")),
    ]
    cheap = [one["entity_ids"] for one in home.asked(HISTORY) if one["no_attributes"]]
    assert {entity for entities in cheap for entity in entities} == {CELLAR}


def test_a_busy_sensor_is_thinned_and_keeps_its_last_value(home):
    start = time.time() - 4 * HOUR
    recorded = {CELLAR: [(start + 2 * step, step, {}) for step in range(7000)]}
    rows = rows_of(home, recorded, [Entity(CELLAR)])
    assert 230 < len(rows) < 280
    assert rows[-1][2].state == "6999"


def test_the_agent_learns_in_the_background_and_shows_its_progress(
    broker, listener, home, tmp_path
):
    def answer(command):
        may_answer.wait()
        return history_during_period({CELLAR: [(*row, {}) for row in past]}, command)

    def progress():
        return json.loads(agent.get("/api/v1/overview")[1])["learning"]

    now, may_answer = time.time(), threading.Event()
    past = changes(lambda at: 12.5 + (now - at) // 1800 % 2 / 10, now - 4 * DAY, now)
    home.results[HISTORY] = answer
    with RunningAgent(broker.url, tmp_path, env=variables(home), web=True) as agent:
        try:
            assert wait_for(progress, "the page to show it") == {"sensors": 6, "share": 0}
            wait_value(listener, "cellar_sensor", "temperature", 12.5)
        finally:
            may_answer.set()
        (study,) = wait_for(lambda: agent.logged("history_learned"), "the warm start")
        assert (study["sensors"], study["unusable"], progress()) == (1, 5, None)
        home.tell({"c": {CELLAR: {"+": {"s": "27.5"}}}})
        topic = "hubtrust/hub/device/cellar_sensor/values"
        wait_for(lambda: listener.last(topic)["fields"]["temperature"]["raw"] == 27.5, "the jump")
        assert 27.5 not in [
            one["fields"]["temperature"]["value"] for one in listener.payloads(topic)
        ]
