"""The closed loop: the heaters, what the agent hears of them, and the scores."""

import json
import math

import numpy as np
import pytest

from agent.formats import Heating, Router, Switched
from agent.settings import Settings
from devices_sim.drill import thermostat, transcript
from devices_sim.drill.branch import feed
from devices_sim.drill.heaters import HEATERS, Plant
from devices_sim.drill.room_summary import loop_results
from devices_sim.drill.thermostat import HONEST_CASES, Case, ThermostatTrial
from devices_sim.drill.transcript import Served
from tests.devices_sim.drill.histories import DAY, ROOMS, stretch_of

STEP = 300


def heated(name, read=lambda truth: truth, has_supply=True):
    """Return the second day of a room of 15 °C that is set to 20, and the heater's openings."""
    plant, room = Plant.drawn(HEATERS[name], np.random.default_rng(1)), []
    for _ in range(2 * DAY // STEP):
        plant.advance(STEP, has_supply)
        plant.control(read(15 + plant.added), 20, STEP)
        room.append((15 + plant.added, plant.opening))
    return np.array(room[DAY // STEP :]).T


@pytest.mark.parametrize("name", HEATERS)
def test_each_heater_holds_its_room_where_the_sensor_says_the_set_point(name):
    assert abs(heated(name)[0] - 20).max() < 1
    assert abs(heated(name, lambda truth: truth + 3)[0] - 17).max() < 1.3


@pytest.mark.parametrize("name", HEATERS)
def test_without_a_value_or_a_boiler_the_room_stays_cold(name):
    assert set(heated(name, lambda truth: math.nan)[0]) == {15}
    room, openings = heated(name, has_supply=False)
    assert (set(room), set(openings)) == ({15}, {1})


def test_a_floor_switches_less_often_than_a_radiator_and_a_valve_stays_half_open():
    switches = {name: np.count_nonzero(np.diff(heated(name)[1])) for name in ("floor", "radiator")}
    assert 0 < 2 * switches["floor"] <= switches["radiator"]
    assert all(0 < opening < 1 for opening in heated("valve")[1])


@pytest.fixture(scope="module")
def played():
    """A trial's outcomes, and all that its engines heard."""
    heard = []

    def listen(engine, entries, transcript):
        heard.extend((engine.settings, entry) for entry in entries)
        feed(engine, entries, transcript)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thermostat, "feed", listen)
        patch.setattr(thermostat, "STEP_SECONDS", 900.0)
        stretch = stretch_of("hall", Settings(slot=900), ROOMS)
        return ThermostatTrial(stretch, "radiator", has_mate=False, seed=0).play(), heard


def test_the_raw_sensor_is_the_ideal_when_it_is_sound_and_far_off_when_it_is_not(played):
    cases = loop_results([played[0]]).cases
    for case in Case:
        assert (cases[case].raw_off.value > 0.5) == (case not in HONEST_CASES), case
        assert (cases[case].raw_worst == 0) == (case in HONEST_CASES), case


def test_a_dead_sensor_is_told(played):
    assert loop_results([played[0]]).cases["dead"].told.value == 1


@pytest.mark.parametrize("error", [0, 3])
def test_the_room_is_as_far_off_as_the_trusted_value_and_the_loop_adds_no_lag(error, monkeypatch):
    monkeypatch.setattr(transcript, "_served", lambda entry: Served(entry["raw"] + error))
    monkeypatch.setattr(thermostat, "STEP_SECONDS", 1800.0)
    stretch = stretch_of("hall", Settings(slot=1800), ROOMS[:1])
    outcomes = {o.case: o for o in ThermostatTrial(stretch, "valve", False, seed=0).play()}
    assert np.median(outcomes[Case.TURNED_UP].errors) == pytest.approx(error, abs=0.1 * error)
    assert np.median(outcomes[Case.READS_LOW].errors) == pytest.approx(3 - error, abs=0.4)


def test_the_agent_hears_the_heated_room_alone_and_knows_its_heater(played):
    heard = played[1]
    assert {settings.rooms["drilled room"] for settings, _ in heard} == {("hall", "drill-heater")}
    assert not [entry for _, entry in heard if entry.topic == "devices/hall/data" and entry.events]
    assert [entry for _, entry in heard if entry.topic == "devices/study/data" and entry.events]


@pytest.mark.parametrize(
    ("name", "opening", "event"),
    [
        ("radiator", 1.0, Heating("h", 21.0, 1.0)),
        ("floor", 0.0, Heating("h", 21.0, 0.0)),
        ("valve", 0.37, Heating("h", 21.0, 0.37)),
        ("no-state", 1.0, Heating("h", 21.0, None)),
        ("plug", 1.0, Switched("h", True)),
    ],
)
def test_each_heaters_message_is_understood(name, opening, event):
    settings, payload = Settings(), json.dumps(HEATERS[name].says(21.0, opening)).encode()
    router = Router(settings.inputs, settings.limits, settings.prefix)
    assert event in router.decode("zigbee2mqtt/h", payload, False, 0.0)
