"""Entries and phones, against a stand-in. tests/home_assistant shows the same on a real one."""

import json
from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from agent.engine import Engine, Publication, Reset
from agent.quiet_hours import QuietHours
from agent.service.homeassistant.api import CommandError
from agent.service.homeassistant.notifications import board, ledger, notifier
from agent.service.homeassistant.notifications.phones import find_phones
from agent.settings import Settings

NEWS = [Publication("incidents", "", "", None, 0.0)]


def hours_from_now(start, end):
    return "-".join(f"{datetime.now(UTC) + timedelta(hours=h):%H:%M}" for h in (start, end))


def incident(device, kind="faulty", **more):
    report = {"id": f"{kind}-{device}-1", "device": device, "kind": kind, "reason": "It is stuck."}
    return report | more


class Home:
    """Answers as Home Assistant does, and runs the notifier through a script of steps."""

    def __init__(self, folder, monkeypatch):
        self.open, self.closed, self.answers = [], [], []
        self.entries, self.pushes, self.automations = {}, [], {}
        self.refused, self.zone, self.now = set(), "UTC", 0.0
        self._folder, self._listeners = folder, {}
        views = lambda _: {"open": self.open, "closed": self.closed}  # noqa: E731
        monkeypatch.setattr(board, "incident_views", views)
        monkeypatch.setattr(notifier, "time", self)

    def monotonic(self):
        return self.now

    def run(self, script=(), **settings):
        """Start an agent, and let it take a turn at first and after each `yield` of the script."""
        settings = {"phones": ["phone"], "home_assistant_url": "http://127.0.0.1:1"} | settings
        engine = Engine(Settings(state_dir=self._folder, **settings), now=0)
        self.notifier = notifier.IncidentNotifier(engine, self.answers.append)
        self._script = iter(script)
        self.notifier.work(self)

    def wait_closed(self, seconds):
        is_over = seconds > 0 and next(self._script, "over") == "over"
        self.notifier.observe(NEWS)
        return is_over

    def end(self, outcome):
        self.closed += [one | {"outcome": outcome} for one in self.open]
        self.open = []

    def fire(self, kind, event):
        take, shape = self._listeners[kind]
        take(msgspec.convert(event, shape))

    def tap(self, action):
        self.fire("mobile_app_notification_action", {"data": {"action": action}})

    def dismiss(self, key):
        del self.entries[key]
        self.fire("entries", {"type": "removed", "notifications": {key: msgspec.Raw(b"{}")}})

    def subscribe(self, command, take, shape):
        kind = command.get("event_type", "entries")
        if kind in self.refused:
            raise CommandError("unauthorized", "Unauthorized")
        self._listeners[kind] = take, shape
        if kind == "entries":
            current = dict.fromkeys(self.entries, msgspec.Raw(b"{}"))
            self.fire(kind, {"type": "current", "notifications": current})

    def request(self, command, shape=object):
        if self.refused & {command["type"], command.get("service")}:
            raise CommandError("home_assistant_error", "Refused")
        return msgspec.json.decode(json.dumps(self._result(command)), type=shape)

    def _result(self, command):
        if command["type"] == "call_service":
            data = command["service_data"]
            if command["domain"] == "notify":
                self.pushes.append(data)
            elif command["service"] == "create":
                self.entries[data["notification_id"]] = data
            else:
                self.dismiss(data["notification_id"])
            return {}
        if command["type"] == "automation/config":
            action = self.automations[command["entity_id"]][1]
            return {"config": {"actions": [{"default": [{"action": action}]}]}}
        ours = [f"hubtrust_hub:hub:{key}" for key in ("incident", "incidents")]
        return {
            "get_config": {"time_zone": self.zone},
            "get_services": {"notify": {"mobile_app_phone": {}, "send_message": {}}},
            "get_states": [{"entity_id": k, "state": v[0]} for k, v in self.automations.items()],
            "search/related": {"automation": list(self.automations)},
            "config/entity_registry/list": [
                {"entity_id": one, "platform": "mqtt", "unique_id": one} for one in ours
            ],
        }[command["type"]]

    def titles(self):
        return [push.get("title", push["message"]) for push in self.pushes]


@pytest.fixture
def home(tmp_path, monkeypatch):
    return Home(tmp_path, monkeypatch)


def test_an_incident_is_told_once_across_restarts_and_goes_when_it_ends(home):
    home.open, home.entries = [incident("0x15", name="Loft")], {"hubtrust_shed:other": {}}
    home.run()
    home.run()
    del home.entries["hubtrust_hub:faulty-0x15-1"]  # as at a restart of Home Assistant
    home.run()
    assert home.entries["hubtrust_hub:faulty-0x15-1"]["title"] == "Loft looks faulty"
    home.end("recovered")
    home.run([1, 2])
    assert list(home.entries) == ["hubtrust_shed:other"]
    assert home.titles() == ["Loft looks faulty", "Loft is back to normal"]
    assert {push["data"]["tag"] for push in home.pushes} == {"faulty-0x15-1"}


def test_a_dismissed_entry_stays_away(home):
    def script():
        yield home.dismiss("hubtrust_hub:faulty-loft-1")

    home.open = [incident("loft")]
    home.run(script())
    home.run()
    assert home.entries == {}


def test_each_button_sends_its_answer_while_its_incident_is_open(home):
    def script():
        unusual, silent = ([a["action"] for a in push["data"]["actions"]] for push in home.pushes)
        strays = ["OPEN_DOOR", None, "HUBTRUST_ANSWER", "HUBTRUST_ACCEPT:unusual-loft-1"]
        for action in (*unusual, *silent, *strays, "HUBTRUST_ANSWER:confirm:silent-shed-1"):
            home.tap(action)
        yield
        yield home.end("accepted")
        yield home.tap(unusual[0])

    home.open = [incident("loft", "unusual"), incident("shed", "silent")]
    home.run(script())
    meanings = [("loft", {}), ("loft", {"hours": 6}), ("loft", {"action": "confirm"}), ("shed", {})]
    assert home.answers == [Reset(device=d, by="Home Assistant", **more) for d, more in meanings]
    assert home.titles()[2:] == ["clear_notification"] * 2


def test_without_an_admins_token_a_message_has_no_dead_buttons(home):
    home.open, home.refused = [incident("loft")], {"mobile_app_notification_action"}
    home.run()
    assert home.pushes[0]["data"] == {"tag": "faulty-loft-1"}


def test_quiet_hours_hold_all_but_what_is_urgent_by_the_homes_clock(home):
    def script():
        assert home.titles() == ["Urgent: annex has an unusual reading"]
        assert len(home.entries) == 3
        home.open.pop()
        home.zone = "Asia/Tokyo"
        yield home.fire("core_config_updated", {})

    home.open = [incident("annex", "unusual", urgent=True), incident("loft"), incident("brief")]
    home.run(script(), quiet_hours=hours_from_now(-1, 1))
    assert home.titles()[1:] == ["loft looks faulty"]


def test_home_assistants_own_absence_wakes_nobody_once_it_is_back(home):
    home.open = [incident("Home Assistant", "silent", urgent=True, devices=["loft"])]
    home.run(quiet_hours=hours_from_now(-1, 1))
    assert (len(home.entries), home.pushes) == (1, [])


def test_an_incident_that_turns_urgent_is_told_again(home):
    def script():
        home.open = [incident("annex", "unusual", urgent=True, reason="It is freezing.")]
        yield
        yield

    home.open = [incident("annex", "unusual")]
    home.run(script())
    assert [push["message"] for push in home.pushes] == ["It is stuck.", "It is freezing."]
    assert [entry["message"] for entry in home.entries.values()] == ["It is freezing."]


def test_a_flood_is_summed_up_and_paced(home):
    def script():
        for index in range(40):
            yield home.open.append(incident(f"late{index}"))
        assert len(home.pushes) == 6
        home.now += 600
        yield
        assert home.titles()[-1] == "hubtrust has 35 new incidents"
        yield home.end("recovered")

    home.open = [incident(f"d{index}") for index in range(10)]
    home.run(script())
    assert home.titles()[0] == "hubtrust has 10 new incidents"
    assert (len(home.pushes), home.titles().count("clear_notification")) == (13, 1)


@pytest.mark.parametrize(
    ("state", "action", "entries", "pushes"),
    [
        ("on", "notify.mobile_app_phone", 0, 0),
        ("on", "notify.notify", 0, 0),
        ("on", "notify.persistent_notification", 0, 1),
        ("on", "notify.mobile_app_other", 0, 1),
        ("on", "light.turn_on", 1, 1),
        ("off", "notify.mobile_app_phone", 1, 1),
    ],
)
def test_what_the_blueprint_tells_is_left_to_it(home, state, action, entries, pushes):
    home.open, home.automations = [incident("loft")], {"automation.mine": (state, action)}
    home.run()
    assert (len(home.entries), len(home.pushes)) == (entries, pushes)
    home.end("recovered")
    home.run()
    assert len(home.pushes) == 2 * pushes


def test_a_phone_that_fails_is_named_and_tried_again(home):
    def script():
        assert "mobile_app_phone fails" in home.notifier.problem
        home.refused.clear()
        yield
        assert home.pushes == []
        home.now += 2
        yield

    home.open, home.refused = [incident("loft")], {"mobile_app_phone"}
    home.run(script())
    assert (len(home.pushes), home.notifier.problem) == (1, None)


def test_a_refusal_is_named_and_does_not_end_the_connection(home):
    home.open, home.refused = [incident("loft")], {"create"}
    home.run()
    assert "refuses notifications" in home.notifier.problem


def test_a_misspelt_phone_gets_an_entry_that_names_the_others(home):
    home.run(phones=["fone"])
    [entry] = home.entries.values()
    assert entry["message"] == 'Home Assistant has no phone "fone". It knows phone.'
    home.run([1])
    assert home.entries == {}


@pytest.mark.parametrize("name", ["Pixel 8", " pixel_8", "mobile_app_pixel_8", "*"])
def test_a_phone_may_be_named_as_people_know_it(name):
    services = ["mobile_app_pixel_8", "telegram"]
    assert find_phones([name, "notify.mobile_app_pixel_8"], services) == (services[:1], None)


def test_a_phone_is_found_as_home_assistant_spells_its_name():
    services = ["mobile_app_telefon_iuli", "mobile_app_kineto"]
    assert find_phones(["Телефон Юли", "Κινητό"], services) == (services, None)


def test_text_from_a_device_stays_text(home):
    home.open = [incident("x", name="<b>x\x1b", reason="# ![a](http://b) <i> www.c.de")]
    home.run()
    [entry], [push] = home.entries.values(), home.pushes
    assert entry["message"] == r"\# !\[a\](http\://b) \<i\> www\.c.de"
    assert not {"<", "\x1b"} & set(push["title"] + push["message"])


@pytest.mark.parametrize("content", [b"", b"\xff", b'{"pushed": 1}'])
def test_a_damaged_ledger_costs_only_a_repeat(home, tmp_path, content):
    (tmp_path / ledger.FILE_NAME).write_bytes(content)
    home.open = [incident("loft")]
    home.run()
    home.run()
    assert len(home.pushes) == 1


@pytest.mark.parametrize("text", ["22:00-07:00", "22-7", " 22.00 – 7.00", "22:00 to 07:00"])
def test_quiet_hours_may_be_written_as_people_do(text):
    assert [one.hour for one in QuietHours.parse(text)] == [22, 7]


@pytest.mark.parametrize("text", ["10pm-7am", "22:00", "25-7", "7-7", "22:60-7", "0-24"])
def test_other_quiet_hours_are_refused(text):
    with pytest.raises(ValueError, match="22:00-07:00"):
        Settings(quiet_hours=text)
