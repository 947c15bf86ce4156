"""Which votes a slot holds."""

import pytest

from tests.engine.driving import Driver, counts


@pytest.mark.parametrize("profile", ["paper", "guarded"])
def test_an_empty_slot_is_unknown_and_raises_no_alert(profile):
    driver = Driver(profile=profile)
    report = driver.close(3)
    assert (report["state"], report["trust"], report["counts"]) == ("unknown", 0, counts())
    assert [r["time"] for r in driver.payloads("trust")] == [10, 20, 30]
    assert driver.states() == []


def test_a_device_has_one_vote_and_the_worst_verdict_counts():
    driver = Driver()
    for word in ("ok", "COMPROMISED", '{"verdict": "Undecided"}', "not_compromised"):
        driver.data("a")
        driver.verdict("a", word)
    assert driver.close()["counts"] == counts(compromised=1)


@pytest.mark.parametrize("profile", ["paper", "guarded"])
@pytest.mark.parametrize("monitor", ["external", "both"])
def test_unjudged_readings_are_undecided_and_never_usable(profile, monitor):
    driver = Driver(profile=profile, monitor=monitor)
    for _ in range(3):
        driver.data("a")
        assert driver.close()["counts"] == counts(undecided=1)
    assert "usable" not in driver.states()


def test_a_late_verdict_joins_its_readings_slot():
    driver = Driver(profile="paper")
    driver.data("a", at=9.9)
    driver.verdict("a", "compromised", at=10.2)
    assert driver.close()["counts"] == counts(compromised=1)
    assert driver.close()["counts"] == counts(undecided=1)


def test_a_verdict_after_the_grace_or_after_a_newer_reading_stays_in_its_own_slot():
    driver = Driver(profile="paper")
    driver.data("a", at=9.9)
    driver.data("b", at=9.9)
    driver.data("a", at=10.1)
    driver.verdict("a", "ok", at=10.2)
    driver.verdict("b", "ok", at=13)
    driver.close(2)
    assert [r["counts"] for r in driver.payloads("trust")] == [counts(undecided=2), counts(ok=2)]


def test_a_verdict_sent_just_before_its_reading_is_not_taken_for_a_late_one():
    driver = Driver(profile="paper")
    for start, word in ((0, "ok"), (10, "compromised")):
        driver.verdict("a", word, at=start)
        driver.data("a", at=start)
    driver.close(2)
    assert [r["counts"] for r in driver.payloads("trust")] == [counts(ok=1), counts(compromised=1)]


def test_retained_messages_are_no_evidence():
    driver = Driver()
    driver.send("monitor/a/verdict", "ok", retain=True)
    driver.send("devices/a/data", {"moisture": 31}, retain=True)
    report = driver.close()
    assert (report["state"], report["counts"]) == ("unknown", counts())


@pytest.mark.parametrize(
    ("monitor", "temperature", "verdict", "expected"),
    [
        ("both", -127, "ok", "compromised"),
        ("both", 21, "compromised", "compromised"),
        ("both", 21, "ok", "ok"),
        ("external", -127, "ok", "ok"),
        ("builtin", 21, "compromised", "undecided"),
    ],
)
def test_the_two_monitors_combine(monitor, temperature, verdict, expected):
    driver = Driver(monitor=monitor)
    driver.data("a", temperature=temperature)
    driver.verdict("a", verdict)
    assert driver.close()["counts"] == counts(**{expected: 1})


@pytest.mark.parametrize("payload", [b"", b"{", b"21\xb0C", b"maybe", b'{"verdict": 3}'])
def test_bad_input_is_counted_and_the_next_message_is_processed(payload):
    driver = Driver()
    driver.verdict("a", payload)
    assert driver.slot(ok=1)["counts"] == counts(ok=1)
    assert driver.engine.intake.refusals.total() == 1


def test_the_agents_own_output_is_never_input():
    driver = Driver(inputs={"patterns": ["+/+/device/<id>"]})
    driver.send("hubtrust/hub/device/a", {"trust": 1.0})
    assert driver.close()["counts"] == counts()
    assert driver.engine.messages == 0


def test_finishing_closes_the_last_slot_and_no_more():
    driver = Driver()
    driver.data("a", at=9)
    driver.verdict("a", "ok", at=10.5)
    assert [p.payload["time"] for p in driver.engine.finish() if p.subject == "trust"] == [10]


@pytest.mark.parametrize("profile", ["paper", "guarded"])
def test_a_gap_of_decades_is_leapt_over(profile, monkeypatch):
    monkeypatch.setattr("agent.engine.core.MAX_IDLE_REPORTS", 50)
    driver = Driver(profile=profile)
    driver.slot(ok=5)
    driver.start = 1.8e9
    assert driver.slot(ok=5)["time"] == 1.8e9 + 10
    assert len(driver.payloads("trust")) < 60


def test_passing_over_idle_slots_changes_no_result():
    def results(report_idle):
        driver = Driver(report_idle=report_idle)
        for gap, bad in [(30, 0)] * 5 + [(500, 0), (30, 9), (30, 9)] + [(30, 0)] * 40:
            driver.slot(ok=10 - bad, compromised=bad)
            driver.close(gap)
        return [
            (a["time"], a["state"]) for a in driver.payloads("alert")
        ], driver.engine.slots_closed

    assert results(False) == results(True)
