"""An engine that hears Home Assistant: its silence, and a warm start from a history up to now."""

import json
from functools import partial

import msgspec
import pytest

from agent.engine import Engine, Reset, snapshots
from agent.engine.queries import views
from agent.engine.queries.entities import lasting_ids, residents
from agent.engine.warm_start.catch_up import CatchUp, Row
from agent.engine.warm_start.subjects import subjects
from agent.formats.home_assistant import messages
from agent.formats.home_assistant.messages import Device, Entity, Inventory, State
from agent.settings import Settings
from agent.vocabulary import DAY, HOUR, MINUTE
from tests.service.homeassistant.api.past import changes, temperature

NOW = 1_900_000_800.0
ROOMS = range(5)


def entity_of(room, on_mqtt):
    facts = {"platform": "mqtt", "topics": (f"zigbee2mqtt/room_{room}",)} if on_mqtt else {}
    facts |= {"device": str(room), "device_class": "temperature", "unit": "°C"}
    return Entity(f"sensor.t{room}", f"id{room}", **facts)


class Home:
    """`error(room, time)` is what a sensor adds to the truth, in the history as well as live."""

    def __init__(self, on_mqtt=(), error=lambda room, time: 0, rooms=ROOMS, more=()):
        self.engine = Engine(Settings(slot=60), NOW, report_idle=False)
        self.published, self.on_mqtt, self.error, self.rooms = [], on_mqtt, error, rooms
        devices = {str(room): Device(f"Room {room}", area=f"Area {room}") for room in ROOMS}
        entities = [*(entity_of(room, room in on_mqtt) for room in ROOMS), *more]
        self.send(messages.INVENTORY, Inventory(devices=devices, entities=entities))
        self.snapshot()

    def reading(self, room, time):
        return round(temperature(room, time) + self.error(room, time), 1)

    def send(self, topic, payload, retain=False):
        data = payload if isinstance(payload, bytes) else msgspec.json.encode(payload)
        self.published += self.engine.receive(topic, data, retain, self.engine.now)

    def report(self, room, value=None, retain=False):
        value = self.reading(room, self.engine.now) if value is None else value
        if room in self.on_mqtt:
            self.send(f"zigbee2mqtt/room_{room}", {"temperature": value}, retain)
        else:
            self.send(f"{messages.STATE}sensor.t{room}", State(str(value), "°C"), retain)

    def snapshot(self, value=None):
        for room in self.rooms:
            self.report(room, value, retain=True)
        self.send(messages.STATUS, b"online")

    def wait(self, seconds):
        self.published += self.engine.advance(self.engine.now + seconds)

    def live(self, seconds, rooms=None, step=5 * MINUTE):
        for _ in range(round(seconds / step)):
            for room in self.rooms if rooms is None else rooms:
                self.report(room)
            self.wait(step)

    def catch_up(self, days=6, asked=(), others=()):
        """Return the devices that gained. `others` are rows of time, entity id and state."""
        study, now = CatchUp(self.engine, subjects(self.engine, asked)), self.engine.now
        places = {one.link.entity.id: index for index, one in enumerate(study.subjects)}
        rows = [Row(time, places[entity], state) for time, entity, state in others]
        for room in [room for room in ROOMS if f"sensor.t{room}" in places]:
            for time, value in changes(partial(self.reading, room), now - days * DAY + room, now):
                rows.append(Row(time, places[f"sensor.t{room}"], State(str(value), "°C")))
        study.read(sorted(rows, key=lambda row: row.time))
        gained = {one.link.device for one in study.conclude()}
        self.wait(2 * MINUTE)
        return gained

    def field(self, room):
        sent = (p for p in reversed(self.published) if p[:2] == ("values", f"room_{room}"))
        return next(sent).payload["fields"]["temperature"]

    def sources(self):
        return {f["source"] for p in self.published if p.subject == "values" for f in fields(p)}

    def incidents(self):
        told = (p.payload for p in self.published if p.subject == "incident")
        return [(one["event"], one["kind"], one["device"]) for one in told]

    def absent(self):
        listed = (views.device_view(self.engine, name) for name in views.device_ids(self.engine))
        return {one["device"] for one in listed if one["standing"] == "overdue"}


def fields(publication):
    return publication.payload["fields"].values()


def off_by(degrees, start, end=float("inf"), rooms=(0,)):
    return lambda room, time: degrees * (room in rooms and start <= time - NOW < end)


@pytest.mark.parametrize("on_mqtt", [(), (0, 1)])
def test_an_offset_five_minutes_after_a_warm_start_is_never_passed_on(on_mqtt):
    home = Home(on_mqtt, off_by(4, 5 * MINUTE))
    assert len(home.catch_up()) == len(residents(home.engine)) == len(ROOMS)
    assert list(lasting_ids(home.engine)) == residents(home.engine)
    assert all(home.field(room)["expected"] for room in ROOMS)
    home.live(2 * HOUR)
    sent = [p for p in home.published if p[:2] == ("values", "room_0")]
    assert all(abs(f["value"] - temperature(0, p.time)) < 0.7 for p in sent for f in fields(p))
    assert home.incidents() == [("opened", "faulty", "room_0")]


def test_without_the_history_the_same_offset_passes():
    home = Home(error=off_by(4, 5 * MINUTE))
    home.live(2 * HOUR)
    assert (home.sources(), home.incidents()) == ({"sensor"}, [])


def test_an_honest_day_after_a_warm_start_passes_though_the_history_had_no_repeats():
    home = Home(on_mqtt=(0, 1, 2))
    home.catch_up()
    home.live(DAY, step=2 * MINUTE)
    assert (home.sources(), home.incidents()) == ({"sensor"}, [])


def test_a_fault_that_is_over_opens_nothing_and_is_caught_when_it_comes_again():
    old, new = off_by(5, -2 * DAY, -HOUR), off_by(5, 6 * HOUR)
    home = Home(error=lambda room, time: old(room, time) + new(room, time))
    home.catch_up()
    home.live(5 * HOUR)
    assert (home.sources(), home.incidents()) == ({"sensor"}, [])
    home.live(3 * HOUR)
    assert home.incidents() == [("opened", "faulty", "room_0")]


def test_a_fault_that_goes_on_is_not_taken_for_normal():
    home = Home(error=off_by(5, -DAY))
    home.catch_up()
    home.live(HOUR)
    assert home.field(0)["value"] == pytest.approx(temperature(0, home.engine.now), abs=0.7)
    assert home.incidents() == [("opened", "faulty", "room_0")]


def test_a_sensor_that_was_carried_to_the_freezer_days_ago_starts_afresh():
    home = Home(error=off_by(-38, -4 * DAY))
    assert "room_0" not in home.catch_up()
    home.live(6 * HOUR)
    assert (home.sources(), home.incidents()) == ({"sensor"}, [])


def test_a_history_that_mqtt_contradicts_is_not_used():
    home = Home(on_mqtt=(0,))
    home.report(0, temperature(0, NOW) + 3)
    home.wait(2 * MINUTE)
    assert home.catch_up() == {f"room_{room}" for room in ROOMS[1:]}


def test_a_latecomer_joins_the_model_and_a_users_word_stands():
    home = Home(on_mqtt=(4,), rooms=ROOMS[:4])
    home.catch_up()
    home.engine.reset(Reset(device="room_1", action="confirm"), home.engine.now)
    home.rooms = ROOMS
    home.live(HOUR)
    assert home.catch_up() == {"room_4"}
    home.live(20 * MINUTE)
    assert home.field(1)["source"] != "sensor"
    assert home.field(0)["expected"]
    assert subjects(home.engine, ()) == []


def test_a_latecomer_has_an_estimate_at_once():
    home = Home(on_mqtt=(4,), rooms=ROOMS[:4])
    home.catch_up()
    home.rooms = ROOMS
    home.live(HOUR)
    home.catch_up()
    home.report(4, 85)
    home.wait(2 * MINUTE)
    assert (home.field(4)["source"], home.field(4)["basis"]) == ("estimate", "peers")


def test_a_heaters_effect_is_learned_from_its_history():
    def is_on(time):
        return time // (3 * HOUR) % 3 == 0

    def warmth(room, time):
        lags = range(1800, int(12 * HOUR), 300)
        return 0 if room else sum(is_on(time - lag) * 0.5 ** (lag / (2 * HOUR)) for lag in lags) / 6

    heater = Entity("climate.heater", "heater", "generic_thermostat", area="Area 0")
    home = Home(error=warmth, more=[heater])
    actions = changes(lambda time: "heating" if is_on(time) else "idle", NOW - 6 * DAY, NOW)
    home.catch_up(others=[(at, heater.id, State("heat", action=said)) for at, said in actions])
    home.report(0, 85)
    home.wait(2 * MINUTE)
    assert home.field(0)["basis"] == "heater"


def test_what_was_learned_is_saved_at_once_and_survives_a_restart():
    home = Home(error=off_by(4, 10 * MINUTE))
    home.catch_up()
    assert snapshots.must_save_all(home.engine)
    saved = snapshots.take_snapshot(home.engine), snapshots.take_changes(home.engine, True)
    home.engine = Engine(home.engine.settings, home.engine.now, report_idle=False)
    snapshots.restore(home.engine, *saved)
    inventory = Inventory(entities=[entity_of(room, False) for room in ROOMS])
    home.send(messages.INVENTORY, inventory)
    assert subjects(home.engine, ()) == []
    home.live(2 * HOUR)
    assert home.incidents() == [("opened", "faulty", "room_0")]


def test_a_restart_tells_nobody_and_revives_the_steady_but_not_the_dead():
    home = Home()
    home.live(2 * HOUR)
    home.live(30 * MINUTE, rooms=ROOMS[1:])
    last = {room: home.field(room)["raw"] for room in ROOMS}
    home.send(messages.STATUS, b"offline")
    home.wait(5 * MINUTE)
    assert len(home.absent()) == len(ROOMS)
    for room in ROOMS:
        home.report(room, last[room], retain=True)
    home.send(messages.STATUS, b"online")
    home.wait(2 * MINUTE)
    assert (home.absent(), home.incidents()) == ({"room_0"}, [])
    assert home.field(1)["source"] == "sensor"


def test_an_absence_is_one_incident_that_blames_no_sensor():
    home = Home()
    home.live(2 * HOUR)
    home.send(messages.STATUS, b"offline")
    home.wait(6 * HOUR)
    home.snapshot()
    home.live(2 * HOUR)
    assert home.incidents() == [
        (event, "silent", "Home Assistant") for event in ("opened", "closed")
    ]
    assert "compromised" not in json.dumps([p.payload for p in home.published if p[0] == "device"])


def test_a_sensor_that_only_repeats_itself_is_not_silent_but_is_found_to_be_stuck():
    home = Home()
    home.catch_up()
    home.live(DAY)
    for _ in range(12 * 12):
        home.send(messages.UNCHANGED, ["sensor.t0"])
        home.live(5 * MINUTE, rooms=ROOMS[1:])
    assert home.incidents() == [("opened", "faulty", "room_0")]
    assert "stuck" in views.incident_views(home.engine)["open"][0]["reason"]
