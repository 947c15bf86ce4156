"""Each sensor last had a good reading of 20 at time 0."""

from math import inf, isnan, nan

import pytest

from agent.engine.standing import ABSENT
from agent.monitor import choose_value
from agent.monitor.check import FAIL, SLIGHT, SUSPECT
from agent.monitor.checks.drift import Drift
from agent.monitor.checks.jump import Jump
from agent.vocabulary import DAY, HOUR, Kind
from tests.monitor.rules.probe import Probe

READING, NOTHING = (20, "sensor"), (None, "none")


def trusted(probe, now=600):
    value, source = choose_value(probe.channel, now)
    return None if isnan(value) else value, source


def suspect(check=None, **state):
    return Probe(check, **{"flag": SUSPECT, "raw": 30, "heard": 600, **state})


def test_a_door_is_never_replaced_and_is_unknown_only_without_a_report():
    door = {"quantity": "door", "kind": Kind.BOOLEAN, "value": 1}
    assert trusted(Probe(**door, distrusted=True), 90 * DAY) == (1, "sensor")
    assert trusted(Probe(**door, raw=nan)) == trusted(Probe(**door, heard=-inf)) == NOTHING


def test_the_last_good_reading_will_do_for_half_an_hour():
    assert trusted(suspect(), 1800) == (20, "estimate")
    assert trusted(suspect(), 1801) == NOTHING


def test_an_estimate_needs_peers_that_predict_well_and_ends_after_three_days():
    assert trusted(suspect().expect(21, spread=1.1), 3 * DAY) == (21, "estimate")
    assert trusted(suspect().expect(21), 3 * DAY + 1) == NOTHING
    assert trusted(suspect().expect(21, spread=1.3), HOUR) == NOTHING
    assert trusted(suspect().expect(21, witnesses=0), HOUR) == NOTHING


@pytest.mark.parametrize(("expected", "estimate"), [(-3, 0), (110, 105)])
def test_an_estimate_is_a_possible_value(expected, estimate):
    assert trusted(suspect(quantity="humidity").expect(expected)) == (estimate, "estimate")


def test_an_absent_device_has_no_reading():
    probe = Probe()
    probe.device.standing = ABSENT
    assert trusted(probe, HOUR) == NOTHING


def test_air_lapses_after_six_hours_and_a_load_after_a_day():
    assert [trusted(Probe(), hours * HOUR) for hours in (6, 7)] == [READING, NOTHING]
    load = Probe(quantity="power")
    assert [trusted(load, hours * HOUR) for hours in (25, 26)] == [READING, NOTHING]


def test_the_last_good_reading_is_dropped_where_the_trouble_reaches_back_to_it():
    assert trusted(suspect(Drift(flag=SUSPECT))) == NOTHING
    assert trusted(suspect(heard=0)) == NOTHING
    assert trusted(suspect(heard=0).expect(21, residual=2)) == (21, "estimate")
    assert trusted(suspect(Drift(flag=SLIGHT))) == (20, "estimate")
    assert trusted(suspect(Jump(flag=FAIL))) == (20, "estimate")


def test_a_sensor_that_may_rest_keeps_its_reading_while_absent():
    probe = Probe(mean_step=0.1)
    probe.device.standing = ABSENT
    assert trusted(probe, HOUR) == READING


def test_a_gas_level_passes_even_if_suspect_while_it_is_a_number_from_a_present_device():
    probe = suspect(quantity="gas_level")
    assert trusted(probe, HOUR) == (30, "sensor")
    assert trusted(suspect(quantity="gas_level", raw=1e30), HOUR) == NOTHING
    probe.device.standing = ABSENT
    assert trusted(probe, HOUR) == NOTHING


def test_peers_do_not_stand_in_during_a_fire():
    assert trusted(suspect().expect(21, in_event=True), HOUR) == NOTHING
