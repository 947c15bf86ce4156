"""Settings, subscriptions, who may speak for whom, and limits."""

import json
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub
from pydantic import ValidationError

from agent.formats import Inputs, Judgement, Refusal
from agent.formats.cache import Cache
from agent.formats.patterns import overlap, without_overlap
from agent.formats.registry import REGISTRY
from tests.formats.hub import Hub

WARM = {"temperature": 20}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"data_topic": "devices/data"}, "must hold <id> exactly once"),
        ({"data_topic": "devices/x<id>"}, "must be plain text"),
        ({"data_topic": "devices/<id>/<field>"}, "only in inputs.patterns"),
        ({"verdict_topic": "+/<id>/data"}, "speak for the monitor"),
        ({"patterns": ["a/<id>/#"]}, "must be plain text"),
        ({"subscribe": ["a/#/b"]}, "no MQTT filter"),
        ({"discovery_prefix": "ha/"}, "no slash at its end"),
        ({"base_topics": {"tasmota": "t"}}, "has no base topic"),
        ({"formats": ["zigbee"]}, "zigbee2mqtt"),
        ({"aliases": {"a": ""}}, "printable text"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        Inputs(**settings)


def test_subscriptions():
    always = ["devices/+/data", "homeassistant/status", "monitor/+/verdict"]
    assert Hub().router.subscriptions() == ["#"]
    assert Hub(formats=["zigbee2mqtt"]).router.subscriptions() == [*always, "zigbee2mqtt/#"]
    assert Hub(subscribe=["tele/#", "tele/a"]).router.subscriptions() == [*always, "tele/#"]


LEVELS = st.lists(st.sampled_from("ab+"), min_size=1, max_size=3)
FILTERS = st.builds(lambda levels, end: "/".join(levels) + end, LEVELS, st.sampled_from(["", "/#"]))


@given(st.lists(FILTERS, max_size=5), st.lists(st.sampled_from("abc"), min_size=1, max_size=4))
def test_reduced_filters_deliver_each_wanted_topic_once(filters, levels):
    topic, reduced = "/".join(levels), without_overlap(filters)
    assert not any(overlap(*pair) for pair in combinations(reduced, 2))
    copies = sum(topic_matches_sub(one, topic) for one in reduced)
    assert any(topic_matches_sub(one, topic) for one in filters) <= copies <= 1


def test_nothing_below_the_own_prefix_is_decoded():
    hub = Hub(patterns=["hubtrust/<id>"])
    for topic in ("hubtrust/hub/status", "hubtrust/a", "hubtrust/x/sensor/co2/state"):
        assert hub.send(topic, "offline") == hub.send(topic, "5") == []


def test_include_exclude_and_aliases():
    hub = Hub(include=["room*", "plug [2]"], exclude=["room9"], aliases={"0x01": "room1"})
    assert hub.read("zigbee2mqtt/0x01", WARM)[0] == "room1"
    assert hub.one("monitor/0x01/verdict", "ok").device == "room1"
    assert hub.read("devices/plug [2]/data", WARM)[0] == "plug [2]"
    for name in ("room9", "garage"):
        assert hub.send(f"devices/{name}/data", WARM) == []
        assert hub.send(f"monitor/{name}/verdict", "ok") == []
        assert hub.send(f"tele/{name}/LWT", "Offline") == []


ZIGBEE_REPORT = {"ZbReceived": {"0x1": {"Device": "0x1", "Name": "loft", "Temperature": 99}}}


@pytest.mark.parametrize(
    "payload",
    [ZIGBEE_REPORT, {"verdict": "ok", "device": "loft"}, [{"bn": "loft/", "n": "co2", "v": 1}]],
)
def test_a_data_topic_yields_only_its_own_id(payload):
    hub = Hub()
    assert hub.one("devices/own/data", payload).source.device == "own"
    assert hub.send("devices/own/tele/SENSOR", payload) == []
    assert not isinstance(hub.one("devices/own/monitor/loft/verdict/data", "ok"), Judgement)


def test_a_name_stays_with_its_first_speaker_across_restarts():
    before, hub = Hub(), Hub()
    before.send("zigbee2mqtt/loft", WARM)
    hub.router.restore(json.loads(json.dumps(before.router.snapshot())))
    assert hub.read("tele/plug/SENSOR", ZIGBEE_REPORT)[0] == "loft@tasmota:plug"
    assert hub.read("loft/sensor/temperature/state", "99")[0] == "loft@esphome"
    assert hub.one("loft/status", "offline").device == "loft@esphome"
    assert hub.read("zigbee2mqtt/loft", WARM)[0] == "loft"
    assert "inputs.aliases" in hub.router.notes()[0]


def test_the_data_topic_takes_its_name_back():
    hub = Hub()
    assert hub.read("sensors/loft", WARM)[0] == "loft"
    assert hub.read("devices/loft/data", WARM)[0] == "loft"
    assert hub.read("sensors/loft", WARM)[0] == "loft@generic"


def test_recognising_a_topic_reserves_nothing():
    hub = Hub()
    assert hub.router.recognise("sensors/loft") == "generic"
    assert hub.read("zigbee2mqtt/loft", WARM)[0] == "loft"


def test_a_damaged_snapshot_is_refused():
    with pytest.raises(ValueError, match="damaged"):
        Hub().router.restore({"owners": 5})


@pytest.mark.parametrize(
    ("topic", "payload", "kind"),
    [
        ("devices/a/data", b"1" * 65_537, "too_large"),
        ("devices/a/data", b'{"a":' * 17 + b"1" + b"}" * 17, "too_deep"),
        ("devices/a/data", {f"f{n}": n for n in range(65)}, "too_many_fields"),
        ("devices/a/data", {f"f{n}": "text" for n in range(2000)}, "too_many_fields"),
        ("devices/a/data", {"f" * 201: 1}, "id_too_long"),
        (f"devices/{'a' * 201}/data", WARM, "id_too_long"),
        ("zigbee2mqtt/bridge/devices", b" " * 8_000_001, "too_large"),
        ("zigbee2mqtt/bridge/devices", b'[{"a":' + b"[" * 100_000, "too_deep"),
        ("homeassistant/sensor/a/config", b"[" + b"0," * 100_000, "too_many_fields"),
    ],
    ids=range(9),
)
def test_limits(topic, payload, kind):
    refusal = Hub().one(topic, payload)
    assert (refusal.kind, refusal.over_limit) == (kind, True)
    assert refusal.device == ("a" if topic == "devices/a/data" else None)


def test_input_at_the_limits_is_read():
    hub = Hub()
    assert len(hub.read(f"devices/{'a' * 200}/data", {f"f{n}": n for n in range(64)})[1]) == 64
    assert hub.read("devices/a/data", b'{"a":' * 16 + b"1" + b"}" * 16)[1]
    assert hub.read("devices/a/data", {"a": 1, "note": "[{" * 100})[1] == {"a": 1}
    inventory = [{"friendly_name": f"d{n}", "notes": "x" * 3500} for n in range(1000)]
    assert hub.send("zigbee2mqtt/bridge/devices", inventory) == []


def test_depth_is_also_limited_below_a_skipped_key():
    hub = Hub(limits={"json_depth": 2})
    for _ in range(3):
        hub.send("devices/a/data", {"co2": 1, "wifi": {"a": 1}})
    assert hub.one("devices/a/data", {"co2": 1, "wifi": {"a": {"b": 1}}}).kind == "too_deep"


@pytest.mark.parametrize("topic", ["camera/door/image", "camera/status", "frigate/online"])
def test_large_foreign_payloads_are_ignored(topic):
    assert Hub().send(topic, b"\xff" * 1_000_000) == []


def test_an_id_that_cannot_be_encoded_is_refused():
    refusal = Hub().one("devices/\ud800/data", WARM)
    assert refusal == Refusal("bad_id", refusal.detail)
    refusal.detail.encode()


def test_a_flood_leaves_established_devices_alone_and_its_room_is_reclaimed():
    hub = Hub(limits={"devices": 100})
    source = hub.one("zigbee2mqtt/loft", WARM).source
    for index in range(10_000):
        hub.send(f"devices/x{index}/data", {f"f{index}": 1}, after=0)
    assert hub.one("zigbee2mqtt/loft", WARM).source is source
    assert hub.read("devices/new/data", WARM) == ("new", WARM)
    for day in range(10):
        hub.send(f"devices/day{day}/data", WARM, after=86_400)
        assert hub.read("zigbee2mqtt/loft", WARM) == ("loft", WARM)
    owners = hub.router.snapshot()["owners"]
    assert owners["zigbee2mqtt"] == ["loft"]
    assert "day9" in owners["native"]
    assert len(owners["native"]) < 20


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(1, 3))))
def test_a_cache_keeps_its_first_entries_and_its_bound(entries):
    cache = Cache(10)
    cache.put("first", "kept")
    for key, weight in entries:
        assert cache.put(key, weight, weight) == cache.get(key)
    assert cache.get("first") == "kept"
    assert len(list(cache.items())) <= 10


def test_each_format_is_listed_under_its_own_name():
    listed = {name: entry.decoder.name for name, entry in REGISTRY.items() if entry.decoder}
    assert list(listed) == list(listed.values())
