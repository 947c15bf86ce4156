"""The site's roll-up."""

import pytest

from agent.engine import snapshots
from agent.engine.fleet import FleetEngine
from tests.engine.driving import Driver, counts


@pytest.fixture
def centre():
    return Driver(FleetEngine, hub="site", forget_after=600)


def hub_says(centre, hub, state="usable", trust=0.8, retain=False, **n):
    report = {"state": state, "trust": trust, "counts": counts(**n), "slot": 10, "reason": "why"}
    centre.send(f"hubtrust/{hub}/group/all/trust", report, retain=retain)


def test_counts_add_up_and_one_bad_hub_is_not_averaged_away(centre):
    for index in range(99):
        hub_says(centre, f"h{index}", ok=100, undecided=1)
    hub_says(centre, "shed", "unusable", -0.7, ok=1, compromised=2)
    report = centre.close()
    assert report["counts"] == counts(ok=9901, compromised=2, undecided=99)
    assert (report["state"], report["trust"]) == ("unusable", -0.7)
    assert report["hubs"] == {"usable": 99, "unusable": 1, "unknown": 0, "silent": 0}
    assert report["reason"] == "1 of 100 hubs unusable: shed (why)"
    assert centre.payloads("alert")[-1]["devices"] == ["shed"]


def test_a_silent_hub_stays_visible_until_it_is_retired(centre):
    hub_says(centre, "gone", ok=7)
    for _ in range(3):
        hub_says(centre, "here", ok=5)
        centre.close(100)
    hub_says(centre, "here", ok=5)
    report = centre.close()
    assert (report["cause"], report["counts"]) == ("silent", counts(ok=5, undecided=7))
    assert centre.device("gone")["state"] == "silent"
    centre.send("hubtrust/gone/status", b"")
    assert centre.close()["state"] == "usable"


def test_a_retained_report_accuses_but_does_not_vouch(centre):
    hub_says(centre, "a", ok=5, retain=True)
    assert centre.close()["state"] == "unknown"
    hub_says(centre, "b", "unusable", -1, compromised=5, retain=True)
    assert centre.close()["state"] == "unusable"


def test_the_resent_report_of_a_dead_agent_does_not_revive_it(centre):
    centre.send("hubtrust/a/status", "offline")
    hub_says(centre, "a", ok=5)
    assert "its agent is offline" in centre.close()["reason"]
    centre.send("hubtrust/a/status", "online")
    hub_says(centre, "a", ok=5)
    assert centre.close()["state"] == "usable"


def test_the_hubs_incidents_are_counted_by_kind_and_change_no_state(centre):
    def lists(hub, *kinds):
        centre.send(f"hubtrust/{hub}/incidents", {"open": [{"kind": kind} for kind in kinds]})

    lists("a", "unusual", "unusual", "faulty")
    for hub in "ab":
        hub_says(centre, hub, ok=5)
    assert centre.close()["state"] == "usable"
    assert centre.device("a")["reasons"] == ["1 faulty sensor", "2 unusual readings"]
    lists("b", "unusual", "of a later release")
    assert centre.device("b")["reasons"] == ["1 unusual reading"]
    assert centre.close()["incidents"] == {"faulty": 1, "silent": 0, "battery": 0, "unusual": 3}
    centre.send("hubtrust/a/status", "offline")
    centre.send("hubtrust/b/incidents", b"")
    assert not any(centre.close()["incidents"].values())


def test_a_learning_hub_makes_the_site_unknown(centre):
    hub_says(centre, "a", ok=5)
    hub_says(centre, "b", "unknown", 0, undecided=3)
    assert (centre.close()["state"], centre.report()["counts"]) == ("unknown", counts(5, 0, 3))


def test_the_sites_own_output_and_nonsense_are_no_hubs(centre):
    hub_says(centre, "site", ok=5)
    hub_says(centre, "liar", trust=7, ok=-1)
    centre.send("hubtrust/junk/group/all/trust", b"\xff")
    assert centre.close()["reason"] == "no hub is reporting"
    assert centre.engine.intake.refusals == {"bad_report": 2}


def test_each_change_of_a_hubs_state_is_published_once(centre):
    for state, trust in [("usable", 0.8), ("unknown", 0), ("unusable", -0.9), ("usable", 0.1)]:
        for _ in range(3):
            hub_says(centre, "a", state, trust, ok=5)
            centre.close()
    centre.close(10)
    centre.send("hubtrust/a/status", "online")
    hub_says(centre, "a", "unknown", 0, undecided=5)
    centre.close()
    centre.send("hubtrust/a/bridge", "0")
    centre.close(2)
    told = [(report["state"], report["verdict"]) for report in centre.payloads("device", "a")]
    assert told == [
        *(("usable", "ok"), ("unknown", "undecided"), ("unusable", "compromised")),
        *(("usable", "ok"), ("silent", "undecided"), ("unknown", "undecided")),
        ("silent", "undecided"),
    ]
    assert {p.subject for p in centre.published} == {"trust", "alert", "device", "device_trust"}
    centre.send("hubtrust/a/status", b"")
    assert centre.payloads("device", "a")[-1] is None


def test_settings_about_devices_drop_no_hub_at_a_restart():
    centre = Driver(FleetEngine, hub="site", inputs={"include": ["room*"]})
    hub_says(centre, "shed", "unusable", -0.9, compromised=5)
    centre.close()
    saved = snapshots.take_snapshot(centre.engine), snapshots.take_changes(centre.engine, True)
    centre.engine = FleetEngine(centre.settings, centre.engine.now)
    snapshots.restore(centre.engine, *saved)
    assert centre.close()["hubs"]["unusable"] == 1
