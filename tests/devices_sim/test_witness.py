import io
import json

import pytest
from rich.console import Console

from devices_sim.demo.display import Display
from devices_sim.demo.stories import STORIES
from devices_sim.demo.witness import ALERT_TOPIC, TRUST_TOPIC, Event, Witness


def watched(state_in, story=STORIES["on-off"]):
    """Return a witness of an agent whose state in each slot is `state_in(slot)`."""
    witness, previous = Witness(story), None
    for slot in range(1, story.slots + 1):
        witness.sent(slot)
        state = state_in(slot)
        report = {
            "state": state,
            "trust": {"usable": 0.8, "unusable": -0.8, "unknown": 0.0}[state],
            "score": -0.9 if story.simulation.scenario.is_on(slot) else 0.8,
            "counts": {"ok": 18, "compromised": 0, "undecided": 2},
        }
        witness.heard(TRUST_TOPIC, json.dumps(report).encode())
        if state != previous:
            witness.heard(ALERT_TOPIC, json.dumps({"state": state, "reason": "why"}).encode())
        previous = state
    return witness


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
    assert words in watched(state_in).shortfall()


def test_the_right_story_passes():
    assert watched(unusable_in(26, 96)).shortfall() is None


def test_the_home_may_recover_but_only_after_clean_slots_under_distrust():
    assert watched(unusable_in(290, 340), STORIES["home"]).shortfall() is None
    assert watched(unusable_in(290, 324), STORIES["home"]).shortfall() is not None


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
    with Display(Witness(STORIES["home"]), Console(file=pipe, force_terminal=False)) as display:
        display.tell(Event("agent", "unusable", "[bold]x[/] jumped 6 °C"))
    assert pipe.buffer.getvalue().endswith(b"agent  [bold]x[/] jumped 6 ?C\n")
