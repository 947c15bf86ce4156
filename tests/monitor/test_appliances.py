"""Plugs, ovens and other things that are not the air of a room."""

import math
from itertools import accumulate

import pytest

from tests.monitor.probe import Probe, around, seasoned, wave


def counting(watts, start=10.0):
    """Return the totals that these watts make, ten minutes each."""
    return [round(start + drawn / 6000, 3) for drawn in accumulate(watts)]


def working_plug(has_total=True):
    probe, watts = Probe(), around(120, 48, noise=3)
    total = {"energy": counting(watts)} if has_total else {}
    probe.send(power=watts, state="ON", **total)
    return probe


def test_watts_from_a_plug_that_is_off_become_zero_and_its_total_passes():
    probe = working_plug()
    last = {name: probe.field(name)["raw"] for name in ("power", "energy")}
    assert probe.send(**last, state=["OFF"] * 6)[-1] == "!"
    for _ in range(144):
        assert probe.send(energy=last["energy"], power=last["power"], state="OFF") == "."
        assert (probe.field("power")["value"], probe.field("power")["source"]) == (0, "estimate")
    assert "although it is switched off" in probe.told


def test_watts_from_a_plug_that_is_off_become_zero_without_a_total_too():
    probe = working_plug(has_total=False)
    assert probe.send(power=118, state=["OFF"] * 6)[-1] == "!"
    assert probe.field("power")["value"] == 0


def test_wavering_watts_that_the_total_does_not_bear_out_fail_too():
    probe = working_plug()
    total = probe.field("energy")["raw"]
    assert probe.send(power=around(120, 4, noise=3), energy=total, state="OFF")[-1] == "!"


@pytest.mark.parametrize("noise", [0, 3])
def test_the_load_behind_a_welded_relay_is_real_and_passes(noise):
    probe, watts = working_plug(), around(1500, 5, noise)
    totals = counting(watts, probe.field("energy")["raw"])
    assert set(probe.send(power=watts, energy=totals, state="OFF")) == {"."}


def test_a_power_that_lags_its_switch_by_a_report_passes():
    probe = working_plug(has_total=False)
    assert set(probe.send(power=[118] + [0.4] * 30, state="OFF")) == {"."}


def test_a_meter_that_is_not_behind_the_relay_can_be_accepted_for_good():
    probe = working_plug(has_total=False)
    probe.send(power=118, state=["OFF"] * 6)
    assert set(probe.command().send(power=118, state=["OFF", "ON"] + ["OFF"] * 12)) == {"."}


@pytest.mark.parametrize("has_total", [True, False])
def test_a_heater_may_draw_exactly_500_watts_for_hours(has_total):
    probe, watts = working_plug(has_total), [0] * 3 + [500] * 120
    total = {"energy": counting(watts, probe.field("energy")["raw"])} if has_total else {}
    assert set(probe.send(power=watts, state="ON", **total)) == {"."}
    assert not probe.told


def test_a_houses_power_that_stops_in_mid_flow_is_stuck():
    probe = seasoned("power", 400, 100, noise=15)
    assert probe.send(power=[402.3] * 72)[-1] == "!"
    assert "stuck at 402.3 W" in probe.told


def test_a_router_may_draw_the_same_for_days():
    assert set(Probe().send(power=([24] * 30 + [25]) * 30 + [24] * 400)) == {"."}


def test_mains_voltage_may_sag_and_vanish_but_not_stand_still():
    def mains():
        return seasoned("voltage", 230, 3, noise=1)

    assert set(mains().send(voltage=around(218, 3, 1) + [0] * 200 + around(231, 3, 1))) == {"."}
    assert mains().send(voltage=[230.4] * 200)[-1] == "!"
    assert mains().send(voltage=around(23, 3))[-1] == "!"


@pytest.mark.parametrize(
    ("name", "level", "top"),
    [("pm25", 12, 999.9), ("pm10", 20, 1999), ("voc", 100, 500), ("adc", 1800, 4095)],
)
def test_any_quantity_that_is_pinned_at_full_scale_fails_but_a_peak_passes(name, level, top):
    def sensor():
        return seasoned(name, level, level / 3, noise=level / 20)

    assert set(sensor().send(**{name: [top] * 12 + around(level, 3, noise=1)})) == {"."}
    assert sensor().send(**{name: [top] * 72})[-1] == "!"


@pytest.mark.parametrize(("name", "top"), [("tank", 100), ("brightness", 255), ("pm25", 0)])
def test_a_full_tank_a_bright_lamp_and_clean_air_may_rest(name, top):
    assert set(seasoned(name, 50, 20, noise=1).send(**{name: [top] * 200})) == {"."}


@pytest.mark.parametrize("name", ["battery_temperature", "temperature_probe"])
def test_a_thermometer_is_judged_whatever_it_is_called(name):
    probe = Probe()
    assert set(probe.send(**{name: wave(30, 2, 1, noise=0.1)})) == {"."}
    assert probe.send(**{name: [-127, 30.1]}) == "!."


CLIMBS = {
    "a grill": [20, 20, 45, 80, 115, 148, 178, 205, 228, 240, 246, 243, 200, 160, 120, 90, 60],
    "a solar collector": [20 + 6 * step for step in (*range(29), *range(29, 0, -1))],
}


def test_an_oven_may_climb_past_150_degrees():
    assert set(seasoned().send(temperature=[21, 23, 28, 36, *range(50, 250, 12)])) == {"."}


@pytest.mark.parametrize("name", CLIMBS)
def test_what_climbs_smoothly_past_150_degrees_passes(name):
    probe = seasoned()
    marks = probe.send(temperature=CLIMBS[name])[3:]
    assert "!" not in marks
    assert marks.count("?") <= 1, "a lid that is opened gets one second look"
    assert not probe.told


@pytest.mark.parametrize("values", [[240], [240, 241, 240], [*range(30, 900, 30)]])
def test_what_leaps_there_or_climbs_beyond_any_oven_does_not(values):
    assert seasoned().send(temperature=values)[-1] == "!"


def test_a_kettle_may_pass_through_the_error_code_at_speed():
    assert Probe(60).send(temperature=[20, 20, 36, 52, 69, 85, 98]) == "......."


def test_a_hygrometer_may_dry_down_to_its_code_but_not_drop_there():
    assert set(Probe().send(humidity=[12, 9, 6, 3, 1, 1, 0, 2])) == {"."}
    assert Probe().send(humidity=[45, 44, 0, 44, 1]) == "..!.!"


def freezer(days, defrosts=True):
    """A compressor's saw, and twice a day a heater that thaws the coils."""
    saw = [-21, -20.2, -19.4, -18.6, -17.8, -19.5] * 11
    thaw = [-14, -6, 1, -5, -13, -18] if defrosts else saw[:6]
    jitter = wave(0, 0, days, noise=0.15)
    return [round(a + b, 1) for a, b in zip((saw + thaw) * 2 * days, jitter, strict=True)]


def test_a_freezer_that_defrosts_itself_is_no_fault():
    probe = Probe()
    assert set(probe.send(temperature=freezer(7))[2 * 144 :]) == {"."}
    assert not probe.told


def test_a_freezer_that_fails_is_not_hidden():
    probe = Probe()
    probe.send(temperature=freezer(4, defrosts=False))
    thawing = [round(20 - 39.5 * 0.98**step, 1) for step in range(200)]
    assert set(probe.send(temperature=thawing)) == {"."}


def test_a_boilers_flow_may_cycle_all_day():
    cycle = [32, 48, 61, 66, 52, 43, 37, 34]
    probe = Probe()
    values = [a + b for a, b in zip(cycle * 90, wave(0, 0, 5, noise=0.8), strict=True)]
    assert set(probe.send(temperature=values)[144:]) == {"."}
    assert not probe.told


def test_a_probe_that_climbs_smoothly_and_never_cools_down_has_run_away():
    probe = seasoned()
    climb = [round(20 + 160 * math.tanh(step / 60) + step / 50, 2) for step in range(2 * 144)]
    marks = probe.send(temperature=climb)
    assert set(marks[3:140]) == {"."}, "after a second look at its first step"
    assert set(marks[-100:]) == {"!"}
