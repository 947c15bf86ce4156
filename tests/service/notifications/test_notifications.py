"""The dispatcher and real sender processes, against a server on loopback."""

import signal
import subprocess
import sys
from datetime import datetime
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from agent.engine.reports import Publication
from agent.loading import SettingsError, load_settings
from agent.service.event_log import EventLog
from agent.service.notifications import dispatcher, ledger, pace, targets
from agent.service.notifications.jobs import Job, Receipt, run_sender
from agent.service.notifications.notices import gather
from agent.settings import Settings
from tests.broker import free_port, wait_for
from tests.cli.test_learn import export, learn
from tests.engine.driving import Driver
from tests.inbox import SECRET, Inbox
from tests.service.household import DAY, STEP, Household
from tests.service.lockstep import Lockstep


@pytest.fixture
def inbox():
    with Inbox() as server:
        yield server


class Home:
    """Forty judged devices, so that a few bad ones leave the group usable."""

    def __init__(self, folder, *urls, **settings):
        self.driver = Driver(slot=600, state_dir=folder, notify=urls, **settings)
        self.time = 0.0
        self.driver.slot(ok=40, times=3)

    def start(self):
        """Make a new dispatcher, as a restart does."""
        self.dispatcher = dispatcher.Dispatcher(
            self.driver.engine, lambda: self.driver.payloads("alert"), lambda: self.time
        )
        return self

    def accuse(self, count=1):
        self.driver.slot(ok=40 - count, compromised=count, times=3)

    def accept(self):
        self.driver.reset(device="d0")

    def deliver(self, after=0.0):
        self.time += after
        self.dispatcher.observe(self.driver.published)
        wait_for(lambda: self.dispatcher.maintain() or not self.dispatcher.is_busy, "the senders")


def incident(device="porch", **changes):
    report = {"time": 60.0, "id": "x", "device": device, "event": "opened", "kind": "faulty"}
    return {**report, "since": 0.0, "reason": f"{device} is stuck.", **changes}


def test_what_happens_while_the_server_fails_arrives_once_and_in_order(tmp_path, inbox):
    home = Home(tmp_path, inbox.url).start()
    inbox.status = 503
    home.accuse()
    with capture_logs() as logs:
        home.deliver()
        home.deliver()
    assert inbox.refused == 1
    assert home.dispatcher.problem.endswith("(json) fails: the server answered with status 503")
    assert [entry["event"] for entry in logs] == ["cannot_notify"]

    home.accept()
    inbox.status = 200
    home.start().deliver()
    home.start().deliver()
    assert inbox.titles == ["d0 looks faulty", "d0 was accepted as it is"]
    assert inbox.messages[0]["message"].startswith("d0: ")
    assert home.dispatcher.problem is None
    assert SECRET not in str(logs) + (tmp_path / ledger.FILE_NAME).read_text()


def test_a_new_url_hears_only_of_what_is_open_and_a_dead_one_stops_no_other(tmp_path, inbox):
    home = Home(tmp_path, f"json://127.0.0.1:{free_port()}/{SECRET}", inbox.url)
    home.accuse(2)
    home.accept()
    home.start().deliver()
    assert inbox.titles == ["d1 looks faulty"]
    assert "URL 1 (json) fails: the server could not be reached" in home.dispatcher.problem


def test_a_crowd_is_one_message_even_if_the_ledger_cannot_be_written(tmp_path, inbox):
    home = Home(tmp_path / "absent", inbox.url).start()
    home.accuse(16)
    with capture_logs() as logs:
        home.deliver()
        home.deliver(after=3600)
    assert inbox.titles == ["hubtrust has 17 pieces of news"]
    assert inbox.messages[0]["type"] == "failure"
    assert "cannot_save" in [entry["event"] for entry in logs]


def test_quiet_hours_hold_all_but_an_unusable_group(tmp_path, inbox, monkeypatch):
    def set_hour(hour):
        clock = SimpleNamespace(now=lambda: datetime(2026, 1, 1, hour))
        monkeypatch.setattr(dispatcher, "datetime", clock)

    set_hour(21)
    home = Home(tmp_path, inbox.url, quiet_hours="22-7").start()
    home.accuse()
    home.deliver()
    set_hour(23)
    home.accuse(16)
    home.start().deliver()
    assert inbox.titles == ["d0 looks faulty", "Group all is unusable"]
    set_hour(7)
    home.deliver(after=3600)
    assert inbox.titles[2:] == ["hubtrust has 15 pieces of news"]


def heard_on(inbox, topic):
    return [message["title"] for message in inbox.messages if message["topic"] == topic]


def test_a_recipient_that_fails_neither_repeats_nor_delays_what_the_others_hear(tmp_path, inbox):
    home = Home(tmp_path, f"ntfy://{inbox.address}/first/second?mode=private").start()
    inbox.refuse = lambda message: message["topic"] == "second" and 403
    home.accuse()
    home.deliver()
    home.deliver(after=10)
    home.start().deliver()
    assert (heard_on(inbox, "first"), inbox.refused) == (["d0 looks faulty"], 3)
    assert "status 403" in home.dispatcher.problem

    home.accept()
    home.deliver()
    told = ["d0 looks faulty", "d0 was accepted as it is"]
    assert (heard_on(inbox, "first"), heard_on(inbox, "second")) == (told, [])

    inbox.refuse = lambda _: None
    home.deliver(after=60)
    assert (heard_on(inbox, "first"), heard_on(inbox, "second")) == (told, told)
    assert home.dispatcher.problem is None
    assert "first" not in (tmp_path / ledger.FILE_NAME).read_text()


def test_a_message_that_the_server_will_not_take_holds_up_no_other(tmp_path, inbox):
    home = Home(tmp_path, inbox.url).start()
    inbox.refuse = lambda message: "faulty" in message["title"] and 400
    home.accuse()
    home.deliver()
    home.accept()
    home.deliver()
    home.deliver(after=3600)
    assert (inbox.titles, inbox.refused) == (["d0 was accepted as it is"], 2)
    assert home.dispatcher.problem is None


def test_an_attempt_that_may_have_arrived_counts_against_the_rate_limit(inbox):
    notices = [dated.notice for dated in gather("hub", [incident()], [])]
    inbox.answering.clear()
    unanswered = run_sender(Job(f"json://{inbox.address}/?rto=0.2", notices))
    unsent = run_sender(Job(f"json://127.0.0.1:{free_port()}/", notices))
    assert (unanswered.messages, unanswered.settled, unsent.messages) == (1, [], 0)


def test_apprise_decides_what_is_a_url():
    urls = ["46elks://user:secret@+15551234567/+15557654321", "nonesuch://x"]
    found = targets.targets_of(Settings(notify=urls))
    assert [run_sender(Job(target.url)).is_url_valid for target in found] == [True, False]


def unusual(page=None, **changes):
    report = incident("guest room", kind="unusual", id="unusual-guest_room-7", **changes)
    return [dated.notice for dated in gather("hub", [report], [], page)]


def test_an_unusual_reading_is_no_fault_and_names_both_answers():
    (notice,) = unusual(name="Annex")
    assert (notice.title, notice.level) == ("Annex has an unusual reading", "info")
    assert "Real: hubtrust reset --device 'guest room'" in notice.body
    assert "Wrong: hubtrust confirm 'guest room'" in notice.body
    (urgent,) = unusual(urgent=True)
    assert (urgent.title, urgent.level) == ("Urgent: guest room has an unusual reading", "failure")
    assert urgent.key != notice.key
    opening, closing = unusual(event="closed", outcome="recovered")
    assert "confirm" not in opening.body, "the question is over"
    assert closing.title == "guest room reads as usual again"
    assert len(unusual(event="closed", outcome="removed")) == 1, "the fault has its own opening"
    (shared,) = unusual(devices=["guest room", "guest radiator"])
    assert shared.title == "guest room has an unusual reading"


def test_the_answers_are_links_to_the_page_and_in_ntfy_buttons(inbox):
    page = Settings(web_url="https://hub.example.org/trust").web_url
    real, wrong = (f"{page}#{word}=unusual-guest_room-7" for word in ("accept", "confirm"))
    for url in (inbox.url, f"ntfy://{inbox.address}/home?mode=private"):
        assert run_sender(Job(url, unusual(page))).problem is None
    plain, ntfy = inbox.messages
    assert plain["message"].endswith(f"The reading is real: {real}\nThe sensor is wrong: {wrong}")
    assert ntfy["actions"] == (
        f'view, "The reading is real", "{real}"; view, "The sensor is wrong", "{wrong}"'
    )
    assert page == "https://hub.example.org/trust/"


@pytest.mark.parametrize("url", [f"http://me:{SECRET}@hub/", "hub:8787", "http://hub/#x"])
def test_the_pages_address_holds_no_login(url):
    with pytest.raises(SettingsError, match="without a login") as caught:
        load_settings(web_url=url)
    assert SECRET not in str(caught.value)


def test_retries_slow_down_and_end(tmp_path, monkeypatch):
    tries = []

    def refuse(job):
        tries.append(home.time)
        return Receipt(problem="down") if job.notices else Receipt()

    monkeypatch.setattr(dispatcher, "run_sender", refuse)
    home = Home(tmp_path, "json://127.0.0.1/").start()
    home.accuse()
    with capture_logs() as logs:
        for _ in range(48):
            home.deliver(after=3600)
    assert tries[-1] - tries[0] == dispatcher.GIVE_UP_SECONDS + 3600
    assert [entry["count"] for entry in logs if entry["event"] == "notifications_dropped"] == [1]


@pytest.mark.parametrize(
    ("receipt", "most"),
    [(Receipt(messages=1), pace.BURST + 144), (Receipt(problem="down"), 105)],
)
def test_a_day_holds_a_bounded_number_of_messages_or_retries(receipt, most):
    target, tries = targets.Target("json://127.0.0.1/", 1), 0
    for second in range(86_400):
        if target.allowance(second):
            target.take(receipt, second)
            tries += 1
    assert most - 2 <= tries <= most


def test_a_group_is_told_of_when_it_turns_unusable_and_when_that_is_over():
    states = ["usable", "unknown", "usable", "unusable", "unknown", "usable", "unusable"]
    alerts = [{"group": "all", "state": s, "time": t, "reason": "r"} for t, s in enumerate(states)]
    assert [(d.notice.title, d.is_over) for d in gather("hub", [], alerts)] == [
        ("Group all is unusable", True),
        ("Group all is usable again", True),
        ("Group all is unusable", False),
    ]


def test_text_from_a_device_stays_text(inbox):
    name = "<b>x</b> @everyone <!here> \x1b[2J"
    notices = [dated.notice for dated in gather("hub", [incident(name)], [])]
    assert run_sender(Job(f"{inbox.url}&format=html", notices)).messages == 1
    (message,) = inbox.messages
    assert message["title"] == "A device looks faulty"
    assert message["message"].startswith("&lt;b&gt;x&lt;/b&gt;")
    assert not any(part in notices[0].body for part in ("@everyone", "<!", "\x1b"))


def test_urls_come_from_a_file_too_and_a_bad_line_is_named_but_not_shown(tmp_path):
    file = tmp_path / "urls"
    file.write_text("# phones\njson://127.0.0.1/a\n\n json://127.0.0.1/b \n")
    settings = Settings(notify="json://127.0.0.1/b", notify_file=file)
    assert [target.url[-1] for target in targets.targets_of(settings)] == ["b", "a"]
    file.write_text(f"\n{SECRET}")
    with pytest.raises(SettingsError, match="line 2: must be an Apprise URL") as caught:
        targets.targets_of(settings)
    assert SECRET not in str(caught.value)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert targets.targets_of(Settings()) == []
    with pytest.raises(SettingsError, match=r"\[notify\]"):
        targets.targets_of(Settings(notify="json://127.0.0.1/"))


def test_the_agent_does_not_import_apprise():
    check = "import sys, agent.cli.commands.run; sys.exit('apprise' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_incidents_are_logged():
    reports = [incident(), incident(event="closed", outcome="recovered")]
    with capture_logs() as logs:
        EventLog(debug=False).published([Publication("incident", "", "", r, 0) for r in reports])
    assert [(e["event"], e["log_level"], e["device"], e.get("outcome")) for e in logs] == [
        ("incident_opened", "warning", "porch", None),
        ("incident_closed", "info", "porch", "recovered"),
    ]


@pytest.mark.parametrize("kills", [True, pytest.param(False, marks=pytest.mark.full)])
def test_a_stuck_sensor_is_told_of_once_on_opening_and_once_on_closing(broker, tmp_path, kills):
    """The agent is killed as a message awaits its answer, and again as one awaits a retry."""
    home = Household(8)
    learn(tmp_path / "state", export(tmp_path / "history.csv", home, 2.5))

    def live_until(events, stuck=None):
        for _ in range(DAY // STEP):
            if len(hub.payloads("incident")) >= events:
                return
            readings = home.step()
            readings["room3"] |= stuck or {}
            hub.step(readings)
        pytest.fail("no event within a day")

    def restart():
        if kills:
            hub.stop(signal.SIGKILL)
            hub.start()

    with Inbox() as inbox, Lockstep(broker, tmp_path, notify=inbox.url) as hub:
        hub.start()
        for _ in range(40):
            hub.step(readings := home.step())
        inbox.answering.clear()
        live_until(1, stuck={"temperature": readings["room3"]["temperature"]})
        wait_for(lambda: inbox.messages, "the opening")
        restart()
        inbox.status = 503
        inbox.answering.set()
        live_until(2)
        wait_for(lambda: inbox.refused, "a first try of the closing")
        restart()
        inbox.status = 200
        wait_for(lambda: len(inbox.messages) > 1, "the closing")
        hub.stop()
    assert inbox.titles == ["room3 looks faulty", "room3 is back to normal"]
    assert "stuck at" in inbox.messages[0]["message"]
    assert SECRET not in hub.log_path.read_text()
