import math

import pytest

from agent.engine import Publication
from agent.service.logs import Throttle
from agent.service.storage.group_history import TIERS, History

DAY = 86_400


def filled(days, bad_at):
    history = History()
    for time in range(60, days * DAY + 1, 60):
        bad = time == bad_at
        report = {"group": "all", "time": time, "slot": 60, "trust": -1.0 if bad else 0.8}
        report |= {"state": "unusable" if bad else "usable"}
        report |= {"counts": {"ok": 9, "compromised": 0, "undecided": 1}}
        history.observe([Publication("trust", "all", "", report, time)])
    return history


def test_the_past_is_thinned_but_one_bad_slot_stays_visible():
    history = filled(40, bad_at=DAY)
    points = history.points("all", -math.inf, 40 * DAY)
    assert (points[0]["start"], points[-1]["time"]) == (0, 40 * DAY)
    assert [(p["lowest"], p["state"]) for p in points if p["lowest"] < 0] == [(-1, "unusable")]
    assert (points[-1]["trust"], points[-1]["ok"]) == (pytest.approx(0.8), 9)
    stored = sum(len(tier["points"]) for tier in history.snapshot()["all"])
    assert stored <= sum(size for _, size in TIERS)
    assert len(history.points("all", 40 * DAY - 3599, 40 * DAY)) == 60


def test_the_log_throttle_says_how_much_it_held_back():
    now = [0.0]
    throttle = Throttle(burst=2, period=60, clock=lambda: now[0])
    assert [throttle.admit("a") for _ in range(5)] == [{}, {}, None, None, None]
    assert throttle.admit("b") == {}
    now[0] = 60.0
    assert throttle.admit("a") == {"suppressed": 3}
