"""States, alerts and the guarded profile's rules about who has a vote."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.engine.queries import views
from tests.engine.driving import Driver, counts


def test_twenty_good_devices_are_usable_from_the_first_slot():
    assert Driver().slot(ok=20)["state"] == "usable"


def test_a_fleet_that_starts_under_attack_is_never_usable():
    driver = Driver()
    driver.slot(ok=1, compromised=2, times=10)
    assert driver.states() == ["unusable"]


def test_an_alert_says_why_and_names_the_devices():
    driver = Driver()
    driver.slot(ok=10, times=3)
    driver.slot(ok=6, compromised=4, times=5)
    alert = next(p for p in reversed(driver.published) if p.subject == "alert")
    assert (alert.topic, alert.retain, alert.qos) == ("hubtrust/hub/group/all/alert", True, 1)
    assert (alert.payload["previous"], alert.payload["state"]) == ("usable", "unusable")
    assert alert.payload["devices"] == ["d0", "d1", "d2", "d3"]
    assert alert.payload["reason"].startswith("4 of 10 devices compromised: d0, d1, d2 and 1 more")
    report = driver.slot(ok=10)
    assert report["reason"].startswith("still distrusted")
    assert report["recovery_seconds"] > 3600


def test_groups_have_their_own_members_and_risk():
    groups = {"calm": {"devices": ["d*"]}, "wary": {"devices": "d?", "risk": "conservative"}}
    driver = Driver(groups={**groups, "empty": {"devices": ["x*"]}})
    driver.slot(ok=10)
    driver.slot(ok=7, undecided=3, times=10)
    states = {name: driver.report(name)["state"] for name in ("all", "calm", "wary", "empty")}
    assert states == {"all": "usable", "calm": "usable", "wary": "unusable", "empty": "unknown"}


def test_under_the_paper_profile_a_silent_device_is_undecided():
    driver = Driver(profile="paper")
    driver.slot(ok=10)
    assert driver.slot(ok=7)["counts"] == counts(ok=7, undecided=3)
    assert driver.close()["state"] == "unusable"


def sleepy_hours(driver, hours, liars=(), every_slot=()):
    """Ten devices report hourly, one after the other; the slot is a minute."""
    for _ in range(hours):
        for minute in range(60):
            if minute % 6 == 0:
                name = f"s{minute // 6}"
                driver.verdict(name, "compromised" if name in liars else "ok")
            for name in every_slot:
                driver.verdict(name, "compromised" if name in liars else "ok")
            driver.close()


def test_quiet_devices_keep_their_standing():
    driver = Driver(slot=60)
    sleepy_hours(driver, 12)
    assert driver.states() == ["usable"]
    assert driver.report()["counts"] == counts(ok=10)


def test_one_bad_report_of_a_sleepy_device_is_not_counted_again_and_again():
    driver = Driver()
    driver.slot(ok=2)
    driver.close(359)
    driver.slot(ok=1, compromised=1)
    assert driver.close(359)["state"] == "usable"


def test_talkative_devices_neither_drown_out_sleepy_liars_nor_frame_the_home():
    plugs = ("p0", "p1", "p2")
    drowned, framed = Driver(slot=60), Driver(slot=60)
    for driver, liars in ((drowned, [f"s{n}" for n in range(6)]), (framed, ["p0"])):
        sleepy_hours(driver, 3, every_slot=plugs)
        sleepy_hours(driver, 2, liars, plugs)
    assert (drowned.states(), framed.states()) == (["usable", "unusable"], ["usable"])


def test_silence_is_unusable_and_a_good_return_is_usable_at_once():
    driver = Driver()
    driver.slot(ok=10, times=20)
    silent = driver.close(5)
    assert (silent["state"], silent["cause"], silent["trust"]) == ("unusable", "silent", 0)
    assert "10 of 10 devices overdue" in silent["reason"]
    assert len(driver.payloads("alert")[-1]["devices"]) == 10
    assert "overdue" in driver.device("d0")["reasons"][0]
    driver.close(5000)
    assert driver.slot(ok=10)["state"] == "usable"


def test_devices_dropping_out_one_by_one_leave_no_distrust():
    driver = Driver(risk="conservative")
    for alive in range(10, 0, -1):
        driver.slot(ok=alive, times=50)
    assert driver.report()["cause"] == "silent"
    assert driver.slot(ok=10)["state"] == "usable"


def test_the_group_is_back_although_one_device_never_returns():
    driver = Driver()
    driver.slot(ok=10, times=10)
    driver.close(500)
    assert driver.slot(ok=9)["state"] == "usable"


def test_silence_does_not_work_off_distrust():
    driver = Driver()
    driver.slot(ok=10, times=10)
    before = driver.slot(compromised=10, times=3)["trust"]
    driver.close(10_000)
    assert driver.slot(ok=10)["trust"] == pytest.approx(before, abs=0.01)


def test_a_sensor_that_goes_offline_raises_an_alert_that_outlasts_forgetting():
    driver = Driver(forget_after=3600)
    driver.send("tele/tub/SENSOR", {"DS18B20": {"Temperature": 37.0}})
    driver.verdict("tub", "ok")
    driver.close()
    driver.send("tele/tub/LWT", "Offline")
    assert driver.close()["state"] == "unusable"
    assert driver.device("tub")["reasons"] == ["it is offline"]
    assert driver.close(1000)["state"] == "unusable"
    assert driver.device("tub") is None


def test_a_gateway_restart_is_no_outage_but_a_long_one_is():
    driver = Driver()
    driver.send("zigbee2mqtt/loft", {"temperature": 14.0})
    driver.verdict("loft", "ok")
    for state, slots in (("offline", 3), ("online", 60), ("offline", 15)):
        assert driver.states() in ([], ["usable"])
        driver.send("zigbee2mqtt/bridge/state", {"state": state})
        driver.close(slots)
    assert driver.states() == ["usable", "unusable"]
    assert "gateway" in driver.device("loft")["reasons"][0]


@pytest.mark.parametrize("profile", ["paper", "guarded"])
def test_the_agents_own_downtime_counts_against_no_device(profile):
    driver = Driver(profile=profile)
    before = driver.slot(ok=10, times=10)["trust"]
    driver.engine.lose_hearing(driver.start + 3)
    driver.close(20)
    driver.published += driver.engine.regain_hearing(driver.start + 3)
    driver.close()
    assert driver.slot(ok=10)["trust"] == pytest.approx(before)
    assert driver.states() == ["usable"]
    assert len(driver.payloads("device")) == 10


def test_after_a_long_downtime_old_verdicts_do_not_vouch():
    driver = Driver()
    driver.slot(ok=10, times=10)
    driver.published += driver.engine.regain_hearing(driver.start + 3, downtime=86_400)
    driver.slot(ok=10)
    assert driver.states() == ["usable", "unknown", "usable"]


def test_invented_devices_do_not_dilute_an_attack():
    driver = Driver()
    driver.slot(ok=10, times=100)
    for slot in range(60):
        for index in range(300):
            driver.verdict(f"fake{index}", "ok")
        report = driver.slot(ok=10) if slot < 20 else driver.slot(ok=5, compromised=5)
        assert slot < 22 or report["state"] == "unusable"


def test_newcomers_earn_their_vote_in_time():
    driver = Driver(slot=600)
    driver.slot(ok=4, times=50)
    driver.slot(ok=20, times=40)
    assert driver.slot(ok=18, compromised=2, times=20)["state"] == "usable"


def test_newcomers_can_do_harm_at_once_but_not_by_being_unjudged():
    accused, unjudged = Driver(), Driver()
    for driver in (accused, unjudged):
        driver.slot(ok=5, times=100)
    for _ in range(5):
        for index in range(100):
            accused.verdict(f"new{index}", "compromised")
            unjudged.data(f"new{index}")
        states = accused.slot(ok=5)["state"], unjudged.slot(ok=5)["state"]
    assert states == ("unusable", "usable")


def test_a_repeat_offender_stands_out_and_one_glitch_costs_little():
    driver = Driver()
    driver.slot(ok=20, times=5)
    driver.slot(ok=18, compromised=2)
    assert driver.device("d1")["trust"] > 0.75
    for _ in range(10):
        driver.slot(ok=19, compromised=1, times=2)
        driver.slot(ok=20)
    assert driver.device("d0")["trust"] < -0.9
    assert driver.payloads("device_trust", "d0")[-1]["trust"] < -0.9
    worst, second = views.device_page(driver.engine)["devices"][:2]
    assert (worst["device"], worst["distrusted"], second["trust"]) == ("d0", True, 1)
    assert driver.states() == ["usable"]


def test_a_device_is_announced_only_when_its_verdict_changes_or_it_loses_trust():
    driver = Driver()
    for n, times in (((1, 0), 8), ((0, 1), 3), ((1, 0), 30), ((0, 1), 30)):
        driver.slot(*n, times=times)
    announced = [(d["verdict"], d["trust"] > 0) for d in driver.payloads("device")]
    assert announced == [("ok", True), ("compromised", True)] * 2 + [("compromised", False)]


def test_device_names_cannot_break_out_of_their_topic():
    driver = Driver()
    for name in ("a b", "a/b", "a_b", "Ä"):
        driver.send(f"zigbee2mqtt/{name}", {"temperature": 20})
    driver.close()
    topics = {p.topic for p in driver.published if p.subject == "device"}
    assert len(topics) == 4
    assert all(topic.count("/") == 3 and topic.isascii() for topic in topics)


WORDS = ("ok", "undecided", "compromised")
slots = st.dictionaries(st.integers(0, 7), st.sampled_from(WORDS + WORDS[:1] * 3))


@settings(max_examples=60)
@given(st.lists(slots, max_size=15), slots, st.integers(0, 8))
def test_a_worse_verdict_never_helps_whoever_joined_or_fell_silent(history, last, target):
    def play(driver, slot):
        for index, word in slot.items():
            driver.verdict(f"d{index}", word)
        return driver.close()

    results = []
    for word in WORDS:
        driver = Driver()
        for slot in history:
            play(driver, slot)
        results.append(play(driver, {**last, target: word}))
    for better, worse in itertools.pairwise(results):
        assert worse["trust"] <= better["trust"] + 1e-12
        assert worse["score"] <= better["score"] + 1e-12
