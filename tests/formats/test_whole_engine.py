"""What the decoders know of a field, as it shows in what the engine publishes."""

import json

import pytest
from click.testing import CliRunner

from agent.cli import main
from agent.engine import Engine
from agent.engine.queries import views
from agent.settings import Settings
from tests.service.household import DAY, STEP, Household

ROOMS = 4


def live(days, extra, **settings):
    """Run a home in which `extra` makes more messages of the rooms' temperatures."""
    engine, home = Engine(Settings(slot=STEP, **settings), 0.0, report_idle=False), Household(ROOMS)
    published = []
    while home.time < days * DAY:
        warmth = [values["temperature"] for values in home.step().values()]
        messages = {f"devices/room{n}/data": {"temperature": t} for n, t in enumerate(warmth[1:])}
        for topic, payload in (messages | extra(warmth[0], home.time)).items():
            published += engine.receive(topic, json.dumps(payload).encode(), False, home.time + 1)
    published += engine.finish()
    assert not [p for p in published if p.subject == "incident"]
    assert "compromised" not in {p.payload["verdict"] for p in published if p.subject == "device"}
    return engine, {p.name: p.payload["fields"] for p in published if p.subject == "values"}


def test_a_withdrawn_guess_is_passed_on_with_a_note_whose_advice_works():
    def pump(warmth, time):
        return {"devices/pump/data": {"pressure": 2.1}}

    field = live(0.1, pump)[1]["pump"]["pressure"]
    assert (field["value"], field["source"], field["quantity"]) == (2.1, "sensor", "unknown")
    assert "[inputs.fields]" in field["note"]
    assert '"pump"."pressure"' in field["note"]
    stated = {"fields": {"pump": {"pressure": {"unit": "bar"}}}}
    assert "note" not in live(0.1, pump, inputs=stated)[1]["pump"]["pressure"]


def test_a_sensor_that_has_always_reported_fahrenheit_is_noticed_and_not_fused():
    def garage(warmth, time):
        return {"devices/garage/data": {"temperature": round(warmth * 1.8 + 32, 1)}}

    engine, values = live(3, garage)
    assert "°F" in values["garage"]["temperature"]["note"]
    assert "note" not in values["room0"]["temperature"]
    assert 17 < views.group_views(engine)[0]["values"][0]["value"] < 23


def test_set_points_and_chip_temperatures_are_neither_peers_nor_fused():
    def others(warmth, time):
        wanted = 21 if time % DAY > DAY / 3 else 16
        return {
            "devices/stat/data": {"set_temp": wanted, "cpu_temp": warmth + 30, "dew_point": 9},
            "zigbee2mqtt/valve": {"current_heating_setpoint": wanted, "device_temperature": 40},
            "tele/plug/SENSOR": {"ESP32": {"Temperature": warmth + 30}, "ENERGY": {"Power": 0}},
            "shelly/status/switch:0": {"apower": 0, "temperature": {"tC": warmth + 25}},
        }

    engine, _ = live(2.5, others)
    (fused,) = [v for v in views.group_views(engine)[0]["values"] if v["quantity"] == "temperature"]
    assert fused["sources"] == ROOMS - 1
    assert set(views.device_detail(engine, "room0")["fields"][0]["peers"]) == {"room1", "room2"}


def replayed(tmp_path, flag, stated):
    table, config = tmp_path / "history.csv", tmp_path / "hubtrust.toml"
    rows = (f"170000000{n},{device},temperature,41" for n, device in enumerate("ab"))
    table.write_text("\n".join(["time,device,quantity,value", *rows]))
    config.write_text(f"[inputs.fields]\n{stated}")
    flags = ["--json", "--config", str(config), "--unit", flag]
    done = CliRunner().invoke(main, ["replay", str(table), *flags])
    said = [json.loads(line)["payload"] for line in done.stdout.splitlines()]
    return [one["fields"]["temperature"]["value"] for one in said if "fields" in one], done.stderr


@pytest.mark.parametrize(
    ("flag", "stated", "celsius", "told"),
    [
        ("a=°F", '"b"."*" = { unit = "°F" }', [5, 5], "°F ([inputs.fields])"),
        ("*=°F", '"*"."*" = { unit = "°F" }', [5, 5], "°F (--unit)"),
        ("a=F", '"a"."temperature" = { unit = "°F" }', [5, 41], "°C (assumed)"),
        ("a=°C", '"*"."*" = { unit = "°F" }', [41, 5], "°C (--unit)"),
        ("a=°C", '"*"."temperature" = { unit = "°F" }', [], "drop one of the two"),
        ("a=°F", '"b"."*" = { ignore = true }', [5], "left out, as [inputs.fields] says"),
    ],
)
def test_the_flag_and_the_settings_convert_once_and_say_so(tmp_path, flag, stated, celsius, told):
    values, description = replayed(tmp_path, flag, stated)
    assert values == celsius
    assert told in description
