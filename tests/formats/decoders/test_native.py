import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Judgement, Reading, Refusal
from agent.vocabulary import Field, Kind, Verdict
from tests.formats.hub import Hub, values_of

DATA = "devices/a/data"
VERDICT = "monitor/a/verdict"


@pytest.mark.parametrize(
    ("payload", "values"),
    [
        ('{"co2":410,"flux":3,"battery":80,"ts":17,"note":"hi"}', {"co2": 410, "flux": 3}),
        ("21.5", {"value": 21.5}),
        ('"21.5"', {"value": 21.5}),
        ("\ufeff 21.5\r\n\0", {"value": 21.5}),
        ("ON", {"value": 1}),
        ("nan", {"value": None}),
        ("1e999", {"value": None}),
        ("hello", {}),
        ("1_0", {}),
        ("{}", {}),
        ('{"state":"idle"}', {}),
        ('{"power":"ON","temperature_unit":"C","temperature_probe":"inner"}', {}),
        ('{"temperature":"21.5","humidity":"error"}', {"temperature": 21.5, "humidity": None}),
        ('{"temperature":true}', {"temperature": None}),
        ('{"temperature":1e999,"co2":400}', {"temperature": None, "co2": 400}),
        ('{"temperature":-Infinity,"note":"nan","co2":400}', {"temperature": None, "co2": 400}),
        ('{"co2":' + "9" * 400 + "}", {"co2": None}),
        ('{"air":{"temp":20},"power":[1,2]}', {"air.temp": 20, "power.0": 1, "power.1": 2}),
        ('{"temperature":{"value":68,"unit":"°F"}}', {"temperature": 20}),
        ('[{"n":"temperature","u":"K","v":293.15}]', {"temperature": 20}),
    ],
)  # fmt: skip
def test_data_payloads(payload, values):
    hub = Hub()
    for _ in range(4):
        assert hub.read(DATA, payload) == ("a", values)


@pytest.mark.parametrize(
    ("payload", "kind"),
    [
        (b"", "empty"),
        (b" \n", "empty"),
        (b"21\xb0C", "not_utf8"),
        (b'{"a":"\xff"}', "not_utf8"),
        (b'{"a":1', "malformed"),
        (b'{"\\ud800":1}', "malformed"),
        (b'erature":21.5}', "malformed"),
        (b"\x01\x02", "malformed"),
    ],
)
def test_bad_data_is_refused_and_the_next_message_is_read(payload, kind):
    hub = Hub()
    for _ in range(3):
        hub.send(DATA, {"a": 1})
    refusal = hub.one(DATA, payload)
    assert (refusal.kind, refusal.device, refusal.over_limit) == (kind, "a", False)
    assert hub.read(DATA, {"a": 2}) == ("a", {"a": 2})


def test_identical_payloads_are_fresh_and_share_their_source():
    hub = Hub()
    readings = [hub.one(DATA, {"temperature": 20}, after=0) for _ in range(5)]
    assert not any(reading.stale for reading in readings)
    assert all(reading.source is readings[0].source for reading in readings)
    assert hub.one(DATA, {"temperature": 20}, retain=True).stale


def test_fields_carry_quantity_unit_and_kind():
    fields = Hub().one(DATA, {"temp_f": 68, "energy": 2, "motion": 1, "pump": True}).source.fields
    assert fields == (
        Field("temp_f", "temperature", "°C"),
        Field("energy", "energy", "kWh", Kind.COUNTER),
        Field("motion", "motion", "", Kind.BOOLEAN),
        Field("pump", "pump", "", Kind.BOOLEAN),
    )


def test_null_under_an_unknown_key_is_a_failed_read_only_after_a_value():
    hub = Hub()
    assert hub.read(DATA, {"flux": 1, "error": None})[1] == {"flux": 1}
    for _ in range(3):
        assert hub.read(DATA, {"flux": None, "error": None})[1] == {"flux": None}


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["5", "ON", "x"])
)
KEYS = st.sampled_from(["temperature", "temp_f", "power", "motion", "flux", "battery", 'q"', "ä"])
DOCUMENTS = st.dictionaries(KEYS, SCALARS | st.lists(SCALARS, max_size=2), max_size=4)


@pytest.mark.parametrize("topic", [DATA, "zigbee2mqtt/a", "sensors/a"])
@given(first=DOCUMENTS, data=st.data())
def test_the_fast_parser_agrees_with_the_general_one(topic, first, data):
    second = {key: data.draw(st.just(value) | SCALARS) for key, value in first.items()}
    warm, cold = Hub(), Hub()
    for _ in range(3):
        warm.send(topic, first)
    cold.send(topic, first)
    fast, general = (
        [dict(zip(event.source.fields, map(repr, event.values), strict=True)) for event in events]
        for events in (
            [event for event in hub.send(topic, second) if isinstance(event, Reading)]
            for hub in (warm, cold)
        )
    )
    assert fast == general


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=6))
def test_finite_numbers_arrive_unchanged(numbers):
    hub = Hub()
    for number in numbers:
        assert values_of(hub.one(DATA, {"flux": number})) == {"flux": number}
        assert values_of(hub.one("devices/b/data", repr(number))) == {"value": number}


def test_a_conversion_never_gives_infinity():
    hub = Hub()
    for _ in range(4):
        assert math.isnan(hub.one(DATA, {"power_kw": 1e308}).values[0])


@pytest.mark.parametrize(
    ("payload", "verdict"),
    [
        ("ok", Verdict.OK),
        ("Not_Compromised\n", Verdict.OK),
        ('"undecided"', Verdict.UNDECIDED),
        ('{"verdict":"COMPROMISED","score":3}', Verdict.COMPROMISED),
    ],
)
def test_verdicts(payload, verdict):
    hub = Hub()
    assert hub.one(VERDICT, payload) == hub.one(VERDICT, payload) == Judgement("a", verdict)
    assert hub.send(VERDICT, payload, retain=True) == []


def test_a_verdict_keeps_its_reason():
    payload = json.dumps({"verdict": "compromised", "reason": "x" * 5000})
    assert Hub().one(VERDICT, payload).reason == "x" * 300


@pytest.mark.parametrize("payload", [b"", b"fine", b"1", b"{}", b'{"verdict":[]}', b"[]", b"\xff"])
def test_bad_verdicts_are_refused(payload):
    hub = Hub()
    for _ in range(2):
        refusal = hub.one(VERDICT, payload)
        assert isinstance(refusal, Refusal)
        assert (refusal.device, refusal.kind == "decoder_error") == ("a", False)


def test_a_monitor_can_judge_a_device_whose_name_has_slashes():
    assert Hub().one("monitor/up/bath/verdict", "ok") == Judgement("up/bath", Verdict.OK)


def test_both_topics_can_be_changed():
    hub = Hub(data_topic="site/+/<id>", verdict_topic="ids/<id>")
    assert hub.read("site/barn/a", "3") == ("a", {"value": 3})
    assert hub.one("ids/a", "ok").device == "a"
    assert hub.send(DATA, "3") == hub.send(VERDICT, "ok") == []
