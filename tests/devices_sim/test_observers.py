import io
import json
from itertools import islice

import pytest
from rich.console import Console

from agent.engine import Engine
from agent.settings import Settings
from devices_sim.demo.attack_observer import ALERT_TOPIC, TRUST_TOPIC, AttackObserver, Event
from devices_sim.demo.change_observer import ChangeObserver
from devices_sim.demo.display import Display
from devices_sim.demo.fault_observer import FaultObserver
from devices_sim.demo.stories import STORIES


def watched(state_in, story=STORIES["on-off"]):
    """Return an observer of an agent whose state in each slot is `state_in(slot)`."""
    observer, previous = AttackObserver(story), None
    for slot in range(1, story.slots + 1):
        observer.sent(slot)
        state = state_in(slot)
        report = {
            "state": state,
            "trust": {"usable": 0.8, "unusable": -0.8, "unknown": 0.0}[state],
            "score": -0.9 if story.simulation.scenario.is_on(slot) else 0.8,
            "counts": {"ok": 18, "compromised": 0, "undecided": 2},
        }
        observer.heard(TRUST_TOPIC, json.dumps(report).encode())
        if state != previous:
            observer.heard(ALERT_TOPIC, json.dumps({"state": state, "reason": "why"}).encode())
        previous = state
    return observer


def unusable_in(first, last):
    return lambda slot: "unusable" if first <= slot <= last else "usable"


@pytest.mark.parametrize(
    ("state_in", "words"),
    [
        (lambda slot: "unknown", "never called"),
        (lambda slot: "usable", "no alert"),
        (unusable_in(10, 96), "distrusted the honest"),
        (unusable_in(26, 50), "trusted the fleet again"),
        (unusable_in(95, 96), "no clean slots"),
    ],
)
def test_an_agent_that_gets_it_wrong_fails_the_demo(state_in, words):
    assert words in watched(state_in).first_failure()


def test_the_right_story_passes():
    assert watched(unusable_in(26, 96)).first_failure() is None


def test_the_home_may_recover_but_only_after_clean_slots_under_distrust():
    assert watched(unusable_in(734, 784), STORIES["home"]).first_failure() is None
    assert watched(unusable_in(734, 768), STORIES["home"]).first_failure() is not None


@pytest.mark.parametrize("width", [10, 80, 200])
def test_a_terminal_gets_the_chart_and_its_cursor_back(width, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    console = Console(file=io.StringIO(), force_terminal=True, force_interactive=True, width=width)
    with Display(watched(unusable_in(26, 96)), console) as display:
        display.refresh()
    shown = console.file.getvalue()
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
    assert width == 10 or all(part in shown for part in ("UNUSABLE", "█", "▲"))


def test_a_reason_stays_text_even_in_an_ascii_pipe():
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    with Display(
        AttackObserver(STORIES["home"]), Console(file=pipe, force_terminal=False)
    ) as display:
        display.tell(Event("agent", "unusable", "[bold]x[/] jumped 6 °C"))
    assert pipe.buffer.getvalue().endswith(b"agent  [bold]x[/] jumped 6 ?C\n")


def home_traffic(start):
    """Yield each slot of the home up to its attack, with what a real engine then published."""
    simulation = STORIES["home"].simulation
    engine = Engine(Settings(hub="demo", slot=600, monitor="builtin"), start)
    for slot in islice(simulation.slots(start), simulation.scenario.after):
        for time, topic, payload in slot.messages:
            engine.receive(topic, payload.encode(), False, time)
        published = engine.advance(slot.start + 600)
        yield slot, [(p.topic, json.dumps(p.payload)) for p in published]


@pytest.fixture(scope="module")
def home():
    return list(home_traffic(1767571200))


def bedroom():
    simulation = STORIES["home"].simulation
    return FaultObserver(simulation, simulation.faults[0])


def office():
    simulation = STORIES["home"].simulation
    return ChangeObserver(simulation, simulation.changes[0])


def followed(traffic, change=lambda topic, payload: payload, make=bedroom):
    observer, events = make(), []
    for slot, published in traffic:
        events += observer.sent(slot)
        for topic, payload in published:
            events += observer.heard(topic, change(topic, payload).encode())
    return observer, "\n".join(event.text for event in events)


def test_the_homes_sensor_fails_is_stood_in_for_and_returns(home):
    observer, told = followed(home)
    assert observer.first_failure() is None
    parts = ["First prediction", "FAULT", "ESTIMATE", "INCIDENT", "REPAIR", "RETURN", "CLOSED"]
    assert sorted(parts, key=told.index) == parts
    assert observer.elapsed - max(observer.points) <= 1200


def test_the_homes_cold_room_is_passed_on_and_told(home):
    observer, told = followed(home, make=office)
    assert observer.first_failure() is None
    for part in ("UNUSUAL", "PASSED ON"):
        assert told.index("REAL CHANGE") < told.index(part) < told.index("MENDED")
    assert min(point.value for point in observer.points.values()) < 15


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"source": "sensor"', '"source": "estimate"', "kept from automations"),
        ('"value": ', '"value": 1', "kept from automations"),
        ('"kind": "unusual"', '"kind": "faulty"', "was blamed"),
        ('"kind": "unusual"', '"kind": "battery"', "not told"),
    ],
)
def test_an_agent_that_mishandles_the_cold_room_fails_the_demo(home, old, new, words):
    observer, _ = followed(home, lambda _, text: text.replace(old, new), office)
    assert words in observer.first_failure()


@pytest.mark.full
@pytest.mark.parametrize("hours", range(5, 400, 29))
def test_that_happens_whenever_the_demo_is_started(hours):
    traffic = list(home_traffic(1790000400 + hours * 3600))
    for make in (bedroom, office):
        assert followed(traffic, make=make)[0].first_failure() is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"source": "estimate"', '"source": "sensor"', "no estimate"),
        ('"value": ', '"value": 1', "far from the truth"),
        ('"source": "sensor"', '"source": "none"', "not used again"),
        ('"device": "bedroom-climate-7", "event"', '"device": "hall", "event"', "healthy sensor"),
        ('"event": "opened"', '"event": "closed", "outcome": "removed"', "no incident"),
        ('"recovered"', '"adopted"', "not closed"),
    ],
)
def test_an_agent_that_mishandles_the_fault_fails_the_demo(home, old, new, words):
    assert words in followed(home, lambda _, text: text.replace(old, new))[0].first_failure()


@pytest.mark.parametrize("width", [10, 80])
@pytest.mark.parametrize("slots", [0, 600])
def test_a_terminal_gets_the_sensors_charts(home, width, slots, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    console = Console(
        file=io.StringIO(), force_terminal=True, force_interactive=True, width=width, record=True
    )
    sensors = [followed(home[:slots], make=make)[0] for make in (bedroom, office)]
    with Display(AttackObserver(STORIES["home"]), console, *sensors) as display:
        display.refresh()
    shown = console.export_text()
    assert "╭" in shown
    assert ("office-climate-10: the heating fails" in shown) == (width == 80 and slots > 0)
    assert ("xxxx" in shown and "oooo" in shown) == (width == 80 and slots > 0)
