import json

import pytest

from agent.formats import Availability, Judgement
from agent.formats.discovery.templates import plain_path
from agent.formats.fields.units import is_canonical
from agent.vocabulary import Field, Kind
from tests.formats.hub import Hub

CONFIG = "homeassistant/sensor/pool/water/config"
POOL = {
    "~": "pool/x",
    "stat_t": "~/tele",
    "val_tpl": "{{ value_json.probe['t'] }}",
    "dev_cla": "temperature",
    "unit_of_meas": "°F",
    "avty_t": "~/will",
    "pl_not_avail": "gone",
    "dev": {"ids": ["p1"], "name": "Pool"},
}
STATE = {"probe": {"t": 68}}


def taught(config=POOL):
    hub = Hub()
    assert hub.send(CONFIG, config, retain=True) == []
    return hub


def test_an_unknown_topic_is_learned_and_forgotten():
    hub = Hub()
    assert hub.send("pool/x/tele", STATE) == []
    hub.send(CONFIG, POOL, retain=True)
    assert hub.read("pool/x/tele", STATE) == ("Pool", {"water": 20})
    assert hub.router.recognise("pool/x/tele") == "ha_discovery"
    assert hub.one("pool/x/will", "gone") == Availability("Pool", False)
    hub.send(CONFIG, b"")
    assert hub.send("pool/x/tele", STATE) == hub.send("pool/x/will", "gone") == []


def test_the_device_form():
    config = {
        "dev": {"ids": "m1", "name": "Meter"},
        "o": {"name": "fw"},
        "stat_t": "meter/status",
        "avty": [{"t": "meter/link", "val_tpl": "{{ value_json.state }}"}],
        "cmps": {
            "gas": {"p": "sensor", "unit_of_meas": "m³", "stat_cla": "total_increasing",
                    "val_tpl": "{{ value_json.g }}"},
            "wet": {"p": "binary_sensor", "dev_cla": "moisture", "pl_on": "Y",
                    "val_tpl": "{{ value_json.w }}"},
            "heat": {"p": "sensor", "unit_of_meas": "°C", "ent_cat": "diagnostic",
                     "val_tpl": "{{ value_json.h }}"},
            "mode": {"p": "sensor", "val_tpl": "{{ value_json.m }}"},
            "goal": {"p": "number", "unit_of_meas": "°C", "val_tpl": "{{ value_json.h }}"},
        },
    }  # fmt: skip
    hub = Hub()
    hub.send("homeassistant/device/m1/config", config)
    reading = hub.one("meter/status", {"g": 5, "w": "Y", "h": 40, "m": "eco"})
    assert reading.source.fields == (
        Field("gas", "g", "m³", Kind.COUNTER),
        Field("wet", "water_leak", "", Kind.BOOLEAN),
    )
    assert list(reading.values) == [5, 1]
    assert hub.one("meter/link", {"state": "offline"}) == Availability("Meter", False)


def test_discovery_gives_esphome_its_unit_but_no_second_device():
    topic = "node/sensor/water/state"
    hub = taught(POOL | {"stat_t": topic, "val_tpl": "", "avty_t": "node/other"})
    assert hub.read(topic, "68") == ("node", {"water": 20})


def test_discovery_does_not_touch_formats_that_describe_themselves():
    template = "{{ value_json.temperature }}"
    hub = taught(POOL | {"stat_t": "zigbee2mqtt/loft", "val_tpl": template})
    assert hub.read("zigbee2mqtt/loft", {"temperature": 20}) == ("loft", {"temperature": 20})
    assert hub.router.snapshot()["catalogue"]["configs"] == {}


@pytest.mark.parametrize("key", ["stat_t", "avty_t"])
def test_discovery_cannot_redirect_the_native_topics(key):
    hub = taught(POOL | {key: "monitor/a/verdict", "pl_not_avail": "ok"})
    assert isinstance(hub.one("monitor/a/verdict", "ok"), Judgement)
    hub = taught(POOL | {key: "devices/a/data"})
    assert hub.read("devices/a/data", STATE) == ("a", {"probe.t": 68})


def test_the_agents_own_discovery_is_ignored():
    assert taught(POOL | {"o": {"name": "hubtrust"}}).send("pool/x/tele", STATE) == []
    assert taught(POOL | {"stat_t": "hubtrust/hub/x"}).send("hubtrust/hub/x", STATE) == []


def test_two_devices_with_one_name_stay_apart():
    hub = taught()
    other = POOL | {"~": "pool/y", "dev": {"ids": "p2", "name": "Pool"}}
    hub.send("homeassistant/sensor/other/water/config", other)
    assert hub.read("pool/x/tele", STATE)[0] == "Pool"
    assert hub.read("pool/y/tele", STATE)[0] == "Pool@ha:p2"


def test_what_was_learned_outlives_a_restart():
    hub = taught()
    hub.send("homie/rack/air/temperature/$unit", "°F")
    restarted = Hub()
    restarted.router.restore(json.loads(json.dumps(hub.router.snapshot())))
    assert restarted.read("pool/x/tele", STATE) == ("Pool", {"water": 20})
    assert restarted.read("homie/rack/air/temperature", "68")[1] == {"air.temperature": 20}


@pytest.mark.parametrize(
    "template",
    [
        "{{ value_json.t + value_json.u }}",
        "{{ 10 / value_json.t }}",
        "{{ value_json.t / 0 }}",
        "{{ value_json.t ** 2 }}",
        "{{ value_json.t | abs }}",
        "{{ value_json.t | int(0, 16) }}",
        "{{ value_json.t if is_state('sun.sun', 'up') }}",
        "{{ value_json.t.__class__() }}",
        "{% for x in value_json %}{{ x }}{% endfor %}",
        "{% if value %}1{% endif %}",
        "{% if value %}{{ value }}",
        "{{ value }}0",
        "{{ value_json.t | float(*value) }}",
        "{{ cycler.__init__.__globals__.os.getcwd() }}",
        "{% include 'other' %}",
        "{{ value_json['\\ud800'] }}",
        "{{ value * " + "9" * 400 + " }}",
        "{{ value * 1.٣ }}",
        "{{ " + "-" * 500 + "value }}",
        "{{ value" + "|int" * 100 + " }}",
        "{{ value }}" + " " * 20_000,
        "{{" + "(" * 200 + "value" + ")" * 200 + "}}",
        "{{ value if " + " or ".join(f"value>{n} and value<{n}" for n in range(20)) + " }}",
    ],
)
def test_a_template_that_computes_is_reported_not_run(template):
    assert plain_path(template) is None
    hub = taught(POOL | {"val_tpl": template})
    assert hub.send("pool/x/tele", {"t": 5}) == []
    assert "only plain paths" in hub.router.notes()[0]


CELSIUS = POOL | {"unit_of_meas": "°C"}
NOTHING = object()


@pytest.mark.parametrize(
    ("template", "payload", "value"),
    [
        ("{{ float(value) }}", "4.5", 4.5),
        ("{{ float(value|float(default=0)) * 0.5 + 1 }}", "8", 5),
        ("{{ (value_json.t | float / 60 / 10) | round(2) }}", {"t": 1200}, 2),
        ("{{ ((value_json.t - 32) * 5 / 9) | round(1) }}", {"t": 50}, 10),
        ("{{ 100 - value|int }}", "70", 30),
        ("{{ -value_json.t | multiply(0.1) }}", {"t": "55"}, -5.5),
        ("{{ value_json.t * 2 }}", {"t": None}, None),
        ("{{ value_json.get('t', 0) }}", {"t": 3}, 3),
        ("{{ value_json.get('a', {}).get('t') }}", {"a": {"t": 3}}, 3),
        ("{# tenths #}{{ (value_json.t|first * 1e-1) | round(precision=1) }}", {"t": [30]}, 3),
        ("{{ '%.1f' | format(value_json.t) if value_json is mapping }}", {"t": 3}, 3),
        ("{{ value_json.t or 0 }}", {"t": 0}, 0),
        ("{{ value_json.t or 0 }}", {"t": None}, NOTHING),
        ("{% if value %}{{ value }}{% endif %}", "0", 0),
        ("{{ value_json[1].t }}", [{"t": 1}, {"t": 2}], 2),
        ("{{ value_json.t.0 }}", {"t": [6, 7]}, 6),
        ("{{ value_json.t[-1] }}", {"t": [6, 7]}, 7),
        ("{{ value.split(';')[1] | float }}", "1;2.5;3", 2.5),
        ("{% set air = value_json.air %} {{ air.t }}", {"air": {"t": 9}}, 9),
        ("{{ value_json.t if value_json.t is defined else 0 }}", {"t": 4}, 4),
        ("{{ value_json.t if value_json.t is defined else 0 }}", {"u": 4}, NOTHING),
        ("{{ value_json.t if 't' in value_json else this.state }}", {"t": 4}, 4),
        ("{{ value_json.t if value_json.t is not none else states('a.b') }}", {"t": None}, NOTHING),
        ("{%- if is_number(value) and value|int != 999 -%}{{value}}{%- endif -%}", "12", 12),
        ("{%- if is_number(value) and value|int != 999 -%}{{value}}{%- endif -%}", "999", NOTHING),
        ("{% if -50 <= value|float <= 90 %}{{ value }}{% else %}None{% endif %}", "91", NOTHING),
        ("{% if value == '-' or value == 'x' %}unknown{% else %}{{ value }}{% endif %}", "7", 7),
        ("{% if value_json.id == 5 %}{{ value_json.t }}{% endif %}", {"id": 5, "t": 1}, 1),
        ("{% if value_json.id == 5 %}{{ value_json.t }}{% endif %}", {"id": 6, "t": 1}, NOTHING),
    ],
)
def test_templates_that_pick_scale_and_guard(template, payload, value):
    first = taught(CELSIUS | {"val_tpl": template})
    for hub in (first, first.restarted()):
        if value is NOTHING:
            assert hub.send("pool/x/tele", payload) == []
        else:
            assert hub.read("pool/x/tele", payload) == ("Pool", {"water": value})


@pytest.mark.parametrize(
    ("template", "wet", "dry"),
    [
        ("{{ 'ON' if value_json.w > 0 else 'OFF' }}", 2, 0),
        ("{% if value_json.w in ['some', 'much'] %}ON{% else %}OFF{% endif %}", "much", "no"),
        ("{% if value_json.w == 0 %}ON{% elif value_json.w == 1 %}OFF{% endif %}", 0, 1),
        ("{{ not value_json.w }}", False, True),
        ("{{ iif(value_json.w, 'ON', 'OFF') }}", True, False),
    ],
)
def test_templates_that_name_a_state(template, wet, dry):
    hub = Hub()
    config = {"stat_t": "sink/x", "val_tpl": template, "dev_cla": "moisture"}
    hub.send("homeassistant/binary_sensor/sink/wet/config", config)
    assert [hub.read("sink/x", {"w": sent})[1]["wet"] for sent in (wet, dry)] == [1, 0]
    assert hub.send("sink/x", {"other": 1}) == []


def test_a_template_counts_on_a_formats_topic_without_renaming_anything():
    hub = taught(CELSIUS | {"stat_t": "sensors/tub/heat", "val_tpl": "{{ value|float / 10 }}"})
    assert hub.read("sensors/tub/heat", "370") == ("tub", {"heat": 37})
    hub = taught(POOL | {"stat_t": "sensors/tub"})
    assert hub.read("sensors/tub", STATE) == ("tub", {"probe.t": 20})


@pytest.mark.parametrize("prefix", ["homeassistant", "diy"])
def test_devices_below_one_prefix_stay_apart(prefix):
    hub = Hub()
    for name in ("Hall", "Loft"):
        topic = f"{prefix}/sensor/{name.lower()}/state"
        hub.send(topic, "20", retain=True)
        config = {"stat_t": topic, "dev_cla": "temperature", "dev": {"ids": name, "name": name}}
        hub.send(f"homeassistant/sensor/{name.lower()}/config", config)
    assert hub.read(f"{prefix}/sensor/hall/state", "20") == ("Hall", {"hall": 20})
    assert hub.read(f"{prefix}/sensor/loft/state", "15") == ("Loft", {"loft": 15})


def test_a_wildcard_topic_is_learned_counted_once_and_forgotten():
    hub = Hub()
    assert hub.send("ble/one/A4C1", STATE) == []
    hub.send(CONFIG, POOL | {"stat_t": "ble/+/A4C1"})
    assert hub.read("ble/one/A4C1", STATE) == ("Pool", {"water": 20})
    assert hub.send("ble/two/A4C1", STATE, after=0.5) == hub.send("ble/two/B5D2", STATE) == []
    hub.send(CONFIG, b"")
    assert hub.send("ble/one/A4C1", STATE) == []


@pytest.mark.parametrize("topic", ["#", "+/+/+", "devices/+/data", "hubtrust/#"])
def test_a_wildcard_takes_nothing_that_is_anothers(topic):
    hub = taught(POOL | {"stat_t": topic})
    assert hub.read("devices/a/data", STATE)[0] == "a"
    assert hub.send("hubtrust/hub/x", STATE) == hub.send("x/y/z", STATE) == []


@pytest.mark.parametrize(
    ("key", "more"),
    [
        ("hc1_seltemp", {}),
        ("t7", {"name": "Flow temperature limit"}),
        ("t8", {"val_tpl": "{{ value_json.wanted.t }}"}),
        ("feelslike", {}),
        ("cpu", {}),
        ("today", {"dev_cla": "energy", "unit_of_meas": "kWh"}),
        ("left", {"dev_cla": "energy", "unit_of_meas": "kWh", "stat_cla": "measurement"}),
        ("heating", {"dev_cla": "pressure", "unit_of_meas": "kPa"}),
    ],
)
def test_a_class_does_not_make_a_measurement_of_everything(key, more):
    hub = Hub()
    hub.send(f"homeassistant/sensor/pool/{key}/config", POOL | more)
    (field,) = hub.one("pool/x/tele", STATE | {"wanted": {"t": 70}}).source.fields
    assert field.name == key
    assert not is_canonical(field.quantity)


def test_a_wired_sensor_of_a_gateway_comes_through_discovery():
    topic = "home/gw/DHTtoMQTT/dht1"
    assert taught(POOL | {"stat_t": topic}).read(topic, STATE) == ("Pool", {"water": 20})


def test_home_assistants_keys_for_a_device():
    hub = taught()
    device = {"ids": ["z_0x1"], "cns": [["mac", "aa"]], "name": "Loft"}
    for key, topic in {"a": "zigbee2mqtt/up/loft", "b": "+/+/BTtoMQTT/A4C1"}.items():
        hub.send(f"homeassistant/sensor/{key}/t/config", POOL | {"stat_t": topic, "dev": device})
    restarted = hub.restarted(aliases={"Pool": "pool"})
    keys = {"identifiers": ["z_0x1"], "connections": [["mac", "aa"]]}
    for router in (hub.router, restarted.router):
        assert router.home_assistant_device("up/loft") == keys
        assert router.home_assistant_device("A4C1") == keys
        assert router.home_assistant_device("cellar") is None
    assert restarted.router.home_assistant_device("pool") == {"identifiers": ["p1"]}
    hub.send("homeassistant/sensor/c/t/config", POOL | {"stat_t": "zigbee2mqtt/up/loft"})
    assert hub.router.home_assistant_device("up/loft") is None
    hub.send("homeassistant/sensor/c/t/config", b"")
    assert hub.router.home_assistant_device("up/loft") == keys


def test_the_agents_own_discovery_announces_no_device():
    hub = taught(POOL | {"stat_t": "zigbee2mqtt/loft", "o": {"name": "hubtrust"}})
    assert hub.router.home_assistant_device("loft") is None


def test_notes_are_bounded():
    hub = Hub()
    for index in range(200):
        hub.send(f"homeassistant/sensor/s{index}/config", POOL | {"val_tpl": "{{ 1 + 1 }}"})
    assert len(hub.router.notes()) == 50
