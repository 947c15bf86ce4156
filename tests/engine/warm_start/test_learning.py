"""An engine that begins with what another has learned from a history."""

import pytest

from agent.cli.commands.replay import play
from agent.engine import Engine, snapshots
from agent.engine.queries import views
from agent.engine.queries.entities import resident_fields, residents
from agent.engine.warm_start.learning import Study, study_settings
from agent.settings import Settings
from tests.service.household import DAY, STEP, Household, as_messages

SETTINGS = Settings(slot=STEP)
ROOMS, NOW = 6, 2_000_000_000 // STEP * STEP


def untouched(name, values, step):
    return name, values


def life(days, first_day=0, change=untouched):
    """Return the readings of each step. `change` may rename, alter or drop a device's."""
    home = Household(ROOMS)
    home.time = first_day * DAY
    for _ in range(DAY // STEP):  # until the rooms have reached their season
        home.step()
    steps = (home.step().items() for _ in range(round(days * DAY / STEP)))
    return [dict(filter(None, (change(*pair, n) for pair in step))) for n, step in enumerate(steps)]


def offset(device, degrees, steps):
    def change(name, values, step):
        is_off = name == device and step in steps
        return name, values | {"temperature": round(values["temperature"] + degrees * is_off, 2)}

    return change


def study(engine, steps):
    """Return each field's outcome."""
    messages = [m for n, readings in enumerate(steps) for m in as_messages(readings, n * STEP)]
    timed, lesson = [(time, *rest) for *rest, time in messages], Study(engine)
    play(timed, study_settings(SETTINGS), [lesson.observe], False, pytest.fail, lesson.start)
    return {(r.origin.device, r.origin.field.name): r.outcome for r in lesson.conclude()}


def restarted(engine):
    again = Engine(SETTINGS, engine.now, report_idle=False)
    snapshots.restore(again, snapshots.take_snapshot(engine), snapshots.take_changes(engine, True))
    return again


def run(engine, steps):
    published = []
    for readings in steps:
        for message in as_messages(readings, engine.now):
            published += engine.receive(*message)
        published += engine.advance(engine.boundary_after(engine.now) + 3)
    return published


def opened(published):
    return [(p.name, p.payload["kind"]) for p in published if p.subject == "incident"]


def temperature(engine, device):
    return views.device_detail(engine, device)["values"]["temperature"]


@pytest.fixture(scope="module")
def january():
    return life(4.25)


@pytest.fixture(scope="module")
def _taught(january):
    engine = Engine(SETTINGS, NOW)
    assert set(study(engine, january[: 4 * DAY // STEP]).values()) == {"waiting"}
    return engine


@pytest.fixture
def taught(_taught):
    return restarted(_taught)


def afterwards(january, change=untouched, hours=4):
    steps = january[4 * DAY // STEP :][: hours * 3600 // STEP]
    return [dict(change(*pair, n) for pair in step.items()) for n, step in enumerate(steps)]


@pytest.mark.parametrize("first", [0, 3])
def test_an_offset_in_the_first_hour_is_named_and_estimated(taught, january, first):
    spoiled = afterwards(january, offset("room2", 3, range(first, 99)))
    assert opened(run(taught, spoiled)) == [("room2", "faulty")]
    truth = afterwards(january)[-1]["room2"]["temperature"]
    assert temperature(taught, "room2")["source"] == "estimate"
    assert temperature(taught, "room2")["value"] == pytest.approx(truth, abs=0.7)
    assert opened(run(Engine(SETTINGS, NOW), spoiled)) == []


@pytest.mark.parametrize("degrees", [-4, 4])
def test_an_offset_from_the_first_reading_of_another_season_is_told_and_passes(taught, degrees):
    summer = life(2.5, first_day=200, change=offset("room2", degrees, range(999)))
    assert opened(run(taught, summer[: DAY // STEP])) == [("room2", "unusual")]
    engine = restarted(taught)
    assert opened(run(engine, summer[DAY // STEP :])) == []
    assert [one["device"] for one in views.incident_views(engine)["open"]] == ["room2"]
    assert temperature(engine, "room2")["value"] == summer[-1]["room2"]["temperature"]


def test_such_an_incident_ends_when_the_offset_does(taught):
    published = run(taught, life(1, first_day=200, change=offset("room2", 3, range(48))))
    told = [p.payload for p in published if p.subject == "incident"]
    assert [one.get("outcome", one["kind"]) for one in told] == ["unusual", "recovered"]


def test_another_season_raises_no_alarm_and_withholds_nothing(taught):
    def sunnier_by_room(name, values, step):
        return name, values | {"temperature": values["temperature"] + int(name[-1]) % 3 * 2}

    published = run(taught, life(2.5, first_day=200, change=sunnier_by_room))
    assert opened(published) == []
    fields = [f for p in published if p.subject == "values" for f in p.payload["fields"].values()]
    assert {field["source"] for field in fields} == {"sensor"}
    assert temperature(taught, "room2")["expected"] == pytest.approx(fields[-8]["value"], abs=1)


def test_a_device_that_never_speaks_is_no_member_and_is_forgotten_unannounced(taught):
    assert taught.retained() == Engine(SETTINGS, NOW).retained()

    def only_two(name, values, step):
        is_there = name == "room0" or (name == "room1" and step < 20)
        return (name, values) if is_there else None

    published = run(taught, life(7.1, first_day=5, change=only_two))
    assert opened(published) == [("room1", "silent")]
    about = {p.name for p in published if p.subject in ("device", "device_trust", "values")}
    assert about == {"room0", "room1"}
    assert max(sum(p.payload["counts"].values()) for p in published if p.subject == "trust") == 2
    assert [d["device"] for d in views.device_page(taught)["devices"]] == ["room1", "room0"]


def test_a_device_with_a_like_name_claims_its_model_when_it_is_first_heard(taught, january):
    def capitals(name, values, step):
        return name.title(), offset("room2", 3, range(3, 99))(name, values, step)[1]

    spoiled = afterwards(january, capitals)
    run(taught, spoiled[:1])
    engine = restarted(taught)
    assert opened(run(engine, spoiled[1:])) == [("Room2", "faulty")]
    assert temperature(engine, "Room2")["source"] == "estimate"
    assert views.device_page(engine)["total"] == ROOMS


def test_faults_in_the_history_are_neither_learned_nor_carried_over(january):
    def spoil(name, values, step):
        if name == "room1" and step > 60:
            return name, values | {"temperature": values["temperature"] / 10}
        return offset("room2", 6, range(450, 999))(name, values, step)

    engine, history = Engine(SETTINGS, NOW), life(4, change=spoil)
    outcomes = study(engine, history)
    assert (outcomes["room1", "temperature"], outcomes["room2", "temperature"]) == (
        "faulty",
        "waiting",
    )
    assert opened(run(restarted(engine), afterwards(january))) == []
    again = afterwards(january, offset("room2", 6, range(99)))
    assert opened(run(restarted(engine), again)) == [("room2", "faulty")]


def test_a_live_state_keeps_its_distrust_and_its_ignored_and_gains_the_rest(january):
    engine = Engine(SETTINGS, NOW)
    run(engine, afterwards(january, offset("room0", -200, range(99)), hours=1))
    ignore = b'{"device": "room5", "action": "ignore"}'
    engine.receive("hubtrust/hub/command/reset", ignore, False, engine.now)
    before = views.device_detail(engine, "room0"), views.incident_views(engine)
    assert before[0]["distrusted"]

    outcomes = study(engine, january[: 4 * DAY // STEP])
    found = [outcomes[f"room{n}", "temperature"] for n in range(ROOMS)]
    assert found == ["suspected", *["matched"] * 4, "ignored"]
    engine = restarted(engine)
    assert views.device_detail(engine, "room0")["trust"] == before[0]["trust"]
    assert views.incident_views(engine) == before[1]
    spoiled = afterwards(january, offset("room2", 3, range(9, 99)), hours=5)[6:]
    assert ("room2", "faulty") in opened(run(engine, spoiled))
    assert temperature(engine, "room2")["source"] == "estimate"


def test_home_assistant_gets_entities_only_for_what_has_been_heard(taught):
    assert residents(taught) == []
    run(taught, [{"room0": {"temperature": 20.0}}])
    assert residents(taught) == ["room0"]
    assert [one.field.name for one in resident_fields(taught, "room0")] == ["temperature"]
