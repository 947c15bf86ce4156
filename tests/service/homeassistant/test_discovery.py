"""The discovery messages. tests/home_assistant gives them to a real Home Assistant."""

import json
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.engine import Engine, Reset
from agent.engine.commands import parse_reset
from agent.engine.snapshots import restore, take_changes, take_snapshot
from agent.formats import Inputs, Router
from agent.formats.home_assistant.originals import Original, Precision
from agent.formats.patterns import covers
from agent.limits import Limits
from agent.quantities import QUANTITIES
from agent.service.homeassistant import Discovery
from agent.service.homeassistant.announcements import RETURN_SECONDS, RETURN_SECONDS_WITHOUT_STATE
from agent.service.homeassistant.discovery import HOST_REVIEW_SECONDS, MAX_DEVICES
from agent.service.mqtt.wire import encode
from agent.settings import Settings
from tests.broker import Listener, wait_for
from tests.running import Chatter, RunningAgent

ROOT = "homeassistant/device/hubtrust_hub/"
KITCHEN = {"kitchen": {"devices": ["*"]}}


class Home:
    """An engine with its discovery. `retained` is what a broker would hold."""

    def __init__(self, resettable=True, saved=None, **options):
        self.engine = Engine(Settings(monitor="external", **options), now=0, report_idle=False)
        self.engine.resettable = resettable
        if saved is not None:
            restore(self.engine, *saved)
        self.discovery = Discovery(self.engine)
        self.retained = {}
        self.send(self.discovery.announce())

    def send(self, publications):
        for publication in publications:
            assert (publication.subject, publication.retain) == ("other", True)
            self.retained[publication.topic] = encode(publication.payload)
        self.retained = {topic: payload for topic, payload in self.retained.items() if payload}
        return publications

    def slots(self, devices, count=2, topic="devices/{}/data", verdict=b"ok", **reading):
        engine, news = self.engine, []
        for _ in range(count):
            for device in devices:
                data = json.dumps(reading or {"temperature": 21}).encode()
                news += engine.receive(topic.format(device), data, False, engine.now)
                news += engine.receive(f"monitor/{device}/verdict", verdict, False, engine.now)
            news += engine.advance(engine.boundary_after(engine.now) + 3)
        return self.send(self.discovery.observe(news))

    def wait(self, seconds):
        return self.send(self.discovery.observe(self.engine.advance(self.engine.now + seconds)))

    def take_over(self, earlier):
        self.retained = earlier.retained | self.retained
        return self.send([p for old in earlier.retained.items() for p in self.discovery.tidy(*old)])

    def entities(self):
        configs = map(json.loads, self.retained.values())
        return {c["default_entity_id"]: c for each in configs for c in each["components"].values()}

    def states(self):
        """Return the feed's messages that have changed, by the telling part of their topics."""
        due = self.discovery.states(0.0)
        return {re.sub("hubtrust/hub/|/home_assistant", "", p.topic): p.payload for p in due}

    def verdicts(self):
        return {e["name"] for e in self.entities().values() if e["name"].endswith(" verdict")}


def test_a_group_has_its_entities_before_any_traffic():
    entities = Home().entities()
    assert set(entities) == {
        "binary_sensor.hubtrust_hub_all_problem",
        "sensor.hubtrust_hub_all_trust",
        "sensor.hubtrust_hub_all_status",
        "sensor.hubtrust_hub_all_time_to_recovery",
        "button.hubtrust_hub_all_reset",
        "sensor.hubtrust_hub_incidents",
        "event.hubtrust_hub_incident",
    }
    button = entities["button.hubtrust_hub_all_reset"]
    assert (button["command_topic"], button["retain"]) == ("hubtrust/hub/command/reset", False)
    assert parse_reset(button["payload_press"].encode()) == Reset("all", by="Home Assistant")


def test_stored_ids_stay_as_they_are():
    home = Home()
    home.slots(["porch"])
    assert {entity["unique_id"] for entity in home.entities().values()} >= {
        "hubtrust_hub:group_all:trust",
        "hubtrust_hub:device_porch:verdict",
        "hubtrust_hub:value_all_temperature--6e6fb902ab613bc8:value",
    }


def test_only_what_is_new_is_sent():
    home = Home()
    home.slots([f"d{index}" for index in range(50)])
    assert home.slots(["d0", "d1"], temperature=25) == []
    verdict, trusted = (f"{ROOT}hubtrust_{subject}_new/config" for subject in ("device", "trusted"))
    assert [p.topic for p in home.slots(["new"])] == [verdict, trusted]
    assert len(home.slots(["new"], humidity=40)) == 2
    assert {p.topic: encode(p.payload) for p in home.discovery.announce()} == home.retained


def test_of_the_whole_house_and_of_a_device_only_the_climate_is_enabled():
    home = Home(groups=KITCHEN)
    home.slots(["plug"], temperature=21, power=5)
    disabled = {n for n, e in home.entities().items() if e.get("enabled_by_default") is False}
    assert disabled == {
        "sensor.hubtrust_hub_all_power",
        "sensor.hubtrust_hub_all_plug_verdict",
        "sensor.hubtrust_hub_plug_trusted_power",
    }


def test_only_a_device_with_a_climate_field_has_a_problem_sensor_and_a_button():
    home = Home()
    home.slots(["plug"], power=5)
    home.slots(["loft"])
    entities = home.entities()
    assert {name for name in entities if "hub_plug" in name or "hub_loft" in name} == {
        "sensor.hubtrust_hub_plug_trusted_power",
        "sensor.hubtrust_hub_loft_trusted_temperature",
        "binary_sensor.hubtrust_hub_loft_problem",
        "binary_sensor.hubtrust_hub_loft_unusual",
        "button.hubtrust_hub_loft_accept",
        "button.hubtrust_hub_loft_accept_for_now",
        "button.hubtrust_hub_loft_confirm",
    }
    meanings = {"accept": {}, "accept_for_now": {"hours": 6}}
    for name, meaning in (meanings | {"confirm": {"action": "confirm"}}).items():
        pressed = entities[f"button.hubtrust_hub_loft_{name}"]["payload_press"]
        assert parse_reset(pressed.encode()) == Reset(device="loft", by="Home Assistant", **meaning)


def test_a_renamed_device_keeps_its_entities_and_a_newcomer_under_its_old_name_gets_others():
    def rename(old, new):
        answer = json.dumps({"status": "ok", "data": {"from": old, "to": new}}).encode()
        topic = "zigbee2mqtt/bridge/response/device/rename"
        news = home.engine.receive(topic, answer, False, home.engine.now)
        return home.send(home.discovery.observe(news))

    def readers():
        trusted = (e for e in home.entities().values() if e["name"] == "Trusted temperature")
        return {e["unique_id"]: e["state_topic"].split("/")[3] for e in trusted}

    home, report = Home(), {"topic": "zigbee2mqtt/{}", "temperature": 21, "linkquality": 90}
    home.slots(["loft"], **report)
    ids, [original] = set(home.entities()), readers()
    assert all(sent.payload for sent in rename("loft", "attic"))
    assert (set(home.entities()), readers()) == (ids, {original: "attic"})
    shown = home.states()["device/attic"]["value_temperature"]
    assert shown == {"state": 21, "attributes": {"source": "sensor"}}

    home.slots(["loft", "attic"], **report)
    both = readers()
    assert (both[original], sorted(both.values())) == ("attic", ["attic", "loft"])
    saved = take_snapshot(home.engine), take_changes(home.engine, everything=True)
    restarted = Home(saved=saved)
    assert {e["unique_id"] for e in restarted.entities().values()} >= both.keys()


def test_an_incident_has_an_id_that_fits_a_tag_however_long_the_name():
    names = [f"Living room temperature sensor beside the {side} window" for side in "ab"]
    names += [f"{'x' * 30}{side}{'y' * 30}" for side in "ab"]
    home = Home()
    home.slots(names, count=20, verdict=b"compromised")
    listed = home.states()["group/all/incidents"]["incidents"]["attributes"]["open"]
    assert len({one["id"] for one in listed}) == len(names)
    assert max(len(one["id"].encode()) for one in listed) <= 64


def test_a_device_named_like_a_group_takes_none_of_its_ids():
    home = Home(groups=KITCHEN)
    home.slots(["kitchen"])
    problems = {e["unique_id"]: n for n, e in home.entities().items() if "kitchen_problem" in n}
    assert len(problems) == 2
    assert problems["hubtrust_hub:group_kitchen:problem"].endswith("_kitchen_problem")


def test_entities_join_an_announced_device_even_late_but_never_two_the_same():
    def announce(name):
        config = {"device": {"identifiers": ["box", "other"]}, "state_topic": f"zigbee2mqtt/{name}"}
        config |= {"value_template": "{{ value_json.temperature }}", "device_class": "temperature"}
        topic = f"homeassistant/sensor/{name}/temperature/config"
        home.engine.receive(topic, json.dumps(config).encode(), True, home.engine.now)

    def device_of(name):
        return json.loads(home.retained[f"{ROOT}hubtrust_trusted_{name}/config"])["device"]

    home = Home()
    home.slots(["a", "b"], topic="zigbee2mqtt/{}", temperature=21, linkquality=90)
    assert device_of("a")["name"] == "hubtrust hub a"
    announce("a")
    announce("b")
    home.wait(HOST_REVIEW_SECONDS + 100)
    assert device_of("a") == {"identifiers": ["box"]}
    assert device_of("b")["name"] == "hubtrust hub b"


def test_a_device_that_reports_every_slot_causes_under_500_rows_a_day():
    home, noise, shown, rows = Home(slot=60), random.Random(0), {}, 0
    levels = {"temperature": 21, "humidity": 50, "pressure": 1000, "co2": 800}
    while home.engine.now < 86_400:
        home.slots(["a"], count=1, **{q: v * noise.gauss(1, 0.03) for q, v in levels.items()})
        latest = home.states().get("device/a", shown)
        rows += sum(entry != shown.get(key) for key, entry in latest.items())
        shown = latest
    assert 300 < rows <= 500


def test_a_held_reading_shows_later_even_if_no_other_comes():
    home = Home()
    for step in range(200):
        home.slots(["a"], count=1, temperature=21 + step / 100)
    assert home.states()["device/a"]["value_temperature"]["state"] < 22.99
    while home.engine.now < 2600:
        home.slots(["a"], count=1, temperature=25)
    assert home.states()["device/a"]["value_temperature"]["state"] == 25


def test_the_list_of_incidents_fits_the_recorder_and_the_count_is_whole():
    home, devices = Home(), [f"{'厨' * 150}{index}" for index in range(60)]
    home.slots(devices, count=20, verdict=b"compromised")
    incidents = home.states()["group/all/incidents"]["incidents"]
    assert incidents["state"] == 60
    assert 8000 < len(encode(incidents["attributes"])) < 14_000


def test_states_are_repeated_soon_after_an_announcement_and_then_twice_a_minute():
    discovery = Home().discovery

    def sent_between(start, end):
        return [second for second in range(start, end) if discovery.states(second)]

    assert sent_between(0, 130) == [0, 1, 3, 7, 15, 31, 61, 91, 121]
    discovery.announce()
    assert sent_between(130, 135) == [130, 131, 133]


@pytest.mark.parametrize(
    ("quantity", "kind", "unit", "classes"),
    [
        ("pressure", "level", "hPa", ("atmospheric_pressure", "measurement")),
        ("pressure", "level", "bar", (None, "measurement")),
        ("motion", "level", "", (None, "measurement")),
        ("motion", "boolean", "", ("motion", None)),
        ("power", "boolean", "", (None, None)),
        ("energy", "counter", "kWh", ("energy", None)),
    ],
)
def test_a_class_is_given_only_where_kind_and_unit_fit(quantity, kind, unit, classes):
    home = Home()
    home.slots(["a"], **{quantity: 1000 if quantity == "pressure" else 1})
    [value] = [p for p in home.engine.retained() if p.subject == "value"]
    changed = value.payload | {"kind": kind, "unit": unit}
    home.send(home.discovery.observe([value._replace(payload=changed)]))
    [entity] = [e for name, e in home.entities().items() if name.endswith(f"all_{quantity}")]
    assert (entity.get("device_class"), entity.get("state_class")) == classes
    assert entity.get("unit_of_measurement", "") == unit


def test_a_forgotten_device_takes_its_entities_along():
    home = Home(forget_after=3600)
    before = dict(home.retained)
    home.slots(["porch"])
    assert len(home.retained) == len(before) + 3
    home.wait(200_000)
    assert home.retained == before


def test_passers_by_get_no_entity_and_a_flood_evicts_nobody():
    home = Home()
    home.slots(["old"])
    flood = [f"flood{index}" for index in range(2 * MAX_DEVICES)]
    home.slots(flood, count=1)
    assert home.verdicts() == {"old verdict"}
    home.slots(flood, count=1)
    assert len(home.verdicts()) == MAX_DEVICES
    assert "old verdict" in home.verdicts()
    assert {p.topic for p in Discovery(home.engine).announce()} == set(home.retained)


def test_a_removed_group_goes_at_once_with_its_values():
    earlier = Home(groups=KITCHEN)
    earlier.slots(["a"])
    home = Home()
    home.take_over(earlier)
    assert set(home.entities()) == {name for name in earlier.entities() if "kitchen" not in name}


def test_after_lost_state_devices_have_time_to_come_back():
    earlier = Home()
    earlier.slots(["faithful", "gone"])
    home = Home()
    assert home.take_over(earlier) == []
    home.slots(["faithful"])
    assert home.wait(RETURN_SECONDS) == []
    home.wait(RETURN_SECONDS_WITHOUT_STATE)
    assert home.verdicts() == {"faithful verdict"}


def test_after_lost_state_a_devices_fields_have_time_to_come_back():
    def fields():
        return {name.rpartition("_")[2] for name in home.entities() if "trusted" in name}

    earlier, home = Home(), Home()
    earlier.slots(["a"], temperature=21, humidity=40, co2=600)
    home.take_over(earlier)
    sent = home.slots(["a"], temperature=21) + home.slots(["a"], humidity=40)
    assert all("unique_id" in one for p in sent for one in p.payload["components"].values())
    assert fields() == {"temperature", "humidity", "co2"}
    home.engine.lose_hearing(home.engine.now)  # so that the device is not forgotten
    home.wait(RETURN_SECONDS_WITHOUT_STATE)
    assert fields() == {"temperature", "humidity"}


def test_with_saved_state_an_unknown_device_goes_sooner():
    earlier, home = Home(), Home()
    earlier.slots(["faithful", "gone"])
    home.slots(["faithful"])
    home.discovery = Discovery(home.engine)
    assert home.take_over(earlier) == []
    home.wait(RETURN_SECONDS)
    assert home.verdicts() == {"faithful verdict"}


def test_a_component_that_went_is_first_sent_with_its_platform_alone():
    home = Home(resettable=False)
    farewell, final = home.take_over(Home())
    assert farewell.payload["components"]["reset"] == {"platform": "button"}
    assert "reset" not in final.payload["components"]


def test_turned_off_it_only_removes():
    earlier, home = Home(), Home(home_assistant=False)
    earlier.slots(["a"])
    home.take_over(earlier)
    assert home.slots(["a"]) == []
    assert home.retained == {}


@pytest.mark.parametrize("junk", [b"\xff", b"[]", b'{"components": 3}', b"[" * 100_000], ids=len)
def test_junk_on_our_topics_is_cleared_or_left_to_be_replaced(junk):
    discovery = Home().discovery
    assert [p.payload for p in discovery.tidy(f"{ROOT}other/config", junk)] == [None]
    assert discovery.tidy(f"{ROOT}hubtrust_group_all/config", junk) == []


def test_two_hubs_keep_apart():
    one, other = Home(hub="a", groups={"b_all": {"devices": "*"}}), Home(hub="a_b")
    assert not any(map(one.discovery.owns, other.retained))
    assert not any(map(other.discovery.owns, one.retained))
    ids = [e["unique_id"] for home in (one, other) for e in home.entities().values()]
    assert len(set(ids)) == len(ids)


def test_the_decoders_ignore_our_entities():
    home = Home()
    home.slots(["a"])
    router = Router(Inputs(), Limits(), "elsewhere")
    messages = [*home.retained.items()]
    messages += [(p.topic, encode(p.payload)) for p in home.engine.retained()]
    messages += [(f"homeassistant/{n.replace('.', '/')}/state", b"21") for n in home.entities()]
    messages += [(p.topic, encode(p.payload)) for p in home.discovery.states(0.0)]
    # As an integration would announce them that mirrors one Home Assistant into another.
    for name in ("hubtrust_hub_a_trusted_temperature", "hubtrust_hub_all_temperature"):
        config = {"state_topic": f"mirror/sensor/{name}/state", "device_class": "temperature"}
        messages += [(f"homeassistant/sensor/{name}/config", encode(config))]
        messages += [(config["state_topic"], b"21")]
    assert [event for message in messages for event in router.decode(*message, False, 0)] == []


def templates_in(value, key=""):
    if isinstance(value, dict):
        return {found for name, inner in value.items() for found in templates_in(inner, name)}
    if isinstance(value, list):
        return {found for inner in value for found in templates_in(inner)}
    return {value} if key.endswith("template") else set()


@settings(max_examples=40)
@given(st.text("a_ {}%'\"\\~ü日.", min_size=1, max_size=30).map("x".__add__))
def test_names_stay_out_of_templates_and_make_valid_ids(name):
    plain, odd = Home(), Home(hub=name, groups={name: {"devices": "*"}})
    plain.slots(["a"], depth=1)
    odd.slots([name], **{f"depth {name}": 1})

    def without_slugs(home):
        return {re.sub(r"'value_[A-Za-z0-9_-]+'", "", t) for t in templates_in(home.entities())}

    assert without_slugs(odd) <= without_slugs(plain)
    for topic in odd.retained:
        assert re.fullmatch(r"homeassistant/device(/hubtrust_[\w-]+){2}/config", topic, re.ASCII)
        assert odd.discovery.owns(topic)
        assert covers(odd.discovery.subscriptions()[0], topic)
    assert all(re.fullmatch(r"\w+\.hubtrust(_[a-z0-9]+)+", entity) for entity in odd.entities())


def test_the_agent_announces_again_at_birth_and_tidies_with_narrow_filters(broker, tmp_path):
    group, stale = f"{ROOT}hubtrust_group_all/config", f"{ROOT}hubtrust_group_old/config"
    config = '[inputs]\nsubscribe = ["devices/#"]\n'
    with Listener(broker.port, "homeassistant/#") as listener:
        listener.publish(stale, "{}", retain=True, qos=1)
        with RunningAgent(broker.url, tmp_path, "--monitor", "external", config=config):
            wait_for(lambda: any(not heard.payload for heard in listener.on(stale)), "the removal")
            with Chatter(broker.port, count=1):
                wait_for(lambda: listener.on(f"{ROOT}hubtrust_device_d0/config"), "the device")
            assert len(listener.on(group)) == 1
            listener.publish("homeassistant/status", "online")
            wait_for(lambda: len(listener.on(group)) == 2, "the second announcement")


def with_the_api():
    return Home(home_assistant_url="http://127.0.0.1:1")


def test_entities_take_their_originals_name_area_and_precision():
    home, precisions = (
        with_the_api(),
        {"temperature": Precision(0, "°F"), "power": Precision(3, "kW")},
    )
    original = Original("Cellar sensor", "Cellar", precisions)
    home.engine.router.home_assistant.originals = {"cellar": original}
    home.slots(["cellar"], temperature=12, power=5)
    device = json.loads(home.retained[f"{ROOT}hubtrust_trusted_cellar/config"])["device"]
    assert (device["name"], device["suggested_area"]) == ("Cellar sensor", "Cellar")
    assert home.discovery.areas.wanted == {device["identifiers"][0]: "Cellar"}
    decimals = {n: e.get("suggested_display_precision") for n, e in home.entities().items()}
    assert decimals["sensor.hubtrust_hub_cellar_trusted_temperature"] == 0
    assert decimals["sensor.hubtrust_hub_cellar_trusted_power"] == QUANTITIES["power"].decimals


def test_a_serial_number_waits_a_moment_for_its_users_name():
    home, serials = with_the_api(), ["0x00158d0001", "0x00158d0002"]
    home.slots(serials)
    assert home.verdicts() == set()
    home.engine.router.home_assistant.originals = {serials[0]: Original("Bedroom")}
    home.slots(serials)
    assert home.verdicts() == {"Bedroom verdict", f"{serials[1]} verdict"}
    assert "sensor.hubtrust_hub_bedroom_trusted_temperature" in home.entities()
