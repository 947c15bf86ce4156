"""The Home Assistant app's files, and its entry point against a stand-in Supervisor."""

import re
import runpy
import subprocess

import pytest
import yaml

from agent import __version__
from agent.cli.commands.app import AppOptions
from agent.monitor.options import Sensitivity
from agent.settings import Settings
from tests.broker import PATIENCE, wait_for
from tests.deploy.app import (
    INGRESS_ADDRESS,
    MANIFEST,
    PASSWORD,
    TOKEN,
    USERNAME,
    App,
    LoginBroker,
    Supervisor,
    ask,
    wait_told,
)
from tests.deploy.hub import CHECKOUT
from tests.inbox import Inbox
from tests.release import RELEASES, export_release
from tests.running import STATUS, Chatter, wait_slots, wait_state
from tests.service.web.conftest import browser, open_page  # noqa: F401


@pytest.fixture
def supervisor():
    with Supervisor() as running:
        yield running


@pytest.fixture
def login_broker(tmp_path):
    with LoginBroker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def make_app(tmp_path, supervisor):
    return lambda **options: App(tmp_path, supervisor, **options)


def test_the_supervisor_finds_one_app_whose_folder_holds_all_that_the_image_needs():
    listed = subprocess.run(["git", "ls-files"], cwd=CHECKOUT, capture_output=True, text=True)
    if listed.returncode:
        pytest.skip("this is no git checkout")
    manifests = re.findall(r"^(?:.*/)?(?:config|build)\.(?:json|ya?ml)$", listed.stdout, re.M)
    assert manifests == ["config.yaml"]
    assert yaml.safe_load((CHECKOUT / "repository.yaml").read_text())["name"]
    assert (MANIFEST["version"], "image" in MANIFEST) == (__version__, False)
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", (CHECKOUT / "Dockerfile").read_text(), re.M)
    copied = {name for line in copies for name in line.split() if not name.startswith("--")}
    assert copied == set(re.findall(r"^!(.*)", (CHECKOUT / ".dockerignore").read_text(), re.M))
    assert all((CHECKOUT / name).exists() for name in copied)


@pytest.mark.parametrize("commit", RELEASES)
def test_the_supervisor_offers_an_update_to_each_earlier_release(tmp_path, commit):
    def ordered(version):
        return [int(part) for part in version.split(".")]

    export_release(tmp_path, commit)
    earlier = runpy.run_path(tmp_path / "agent/__init__.py")["__version__"]
    assert ordered(MANIFEST["version"]) > ordered(earlier)
    changes = (CHECKOUT / "CHANGELOG.md").read_text()
    assert re.search(r"^## (.*)", changes, re.M)[1] == __version__


@pytest.mark.parametrize("name", ["DOCS.md", "CHANGELOG.md"])
def test_what_the_store_shows_as_bare_text_stands_alone(name):
    page = CHECKOUT / name
    # A copy over Samba would turn a link into a file that holds a path.
    assert not page.is_symlink()
    assert not re.findall(r"\]\((?!https://).*?\)", page.read_text())
    assert all((CHECKOUT / path).exists() for path in re.findall(r"`(docs/.*?)`", page.read_text()))


def test_the_app_may_use_the_api_and_passes_on_whom_to_tell_and_when():
    assert MANIFEST["homeassistant_api"] is True
    options = AppOptions(phones=[" Pixel 8 ", ""], quiet_hours="22-7", heaters=["plug*"])
    settings = Settings(**options.as_settings())
    assert (settings.phones, settings.quiet_hours) == (("Pixel 8",), "22-7")
    assert settings.heaters == ("plug*",)


def test_each_option_has_a_schema_a_label_and_a_reader_and_none_is_needed():
    schema = MANIFEST["schema"]
    labels = yaml.safe_load((CHECKOUT / "translations/en.yaml").read_text())["configuration"]
    assert list(schema) == list(labels) == list(AppOptions.__struct_fields__)
    assert all(label["name"] and label["description"] for label in labels.values())
    assert all(name in MANIFEST["options"] or kind.endswith("?") for name, kind in schema.items())
    assert schema["sensitivity"] == f"list({'|'.join(Sensitivity)})"
    assert AppOptions(**MANIFEST["options"]).as_settings() == {"checks": {"sensitivity": "normal"}}


def test_it_waits_for_the_broker_logs_in_and_obeys_its_options(make_app, supervisor, login_broker):
    groups = [{"name": "cold", "devices": ["d0"]}, {"name": "cold", "devices": [" d1 ", ""]}]
    with Inbox() as inbox:
        app = make_app(exclude=["d3*"], groups=groups, notify=[inbox.url], test_notification=True)
        with app, login_broker.listener() as listener:
            app.wait_logged("install and start the Mosquitto app")
            supervisor.offer(login_broker)
            wait_told(inbox, "test")
            with Chatter(login_broker.port, 4, prepare=login_broker.log_in):
                for group, members in (("all", 3), ("cold", 2)):
                    topic = f"hubtrust/hub/group/{group}/trust"
                    wait_state(listener, "usable", topic)
                    wait_slots(listener)
                    assert sum(listener.last(topic)["counts"].values()) == members
            for path in ("/", "/healthz", "/api/v1/overview"):
                assert ask(supervisor.ingress_port, path, INGRESS_ADDRESS)[0] == 200
                assert ask(supervisor.ingress_port, path)[0] == 403
            assert app.stop() == 0
            wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline")
    assert (app.data / "state/state.db").exists()
    assert not re.search(f"{TOKEN}|w'ord", app.log_path.read_text())


@pytest.mark.full
def test_another_broker_needs_no_supervisor(make_app, supervisor, login_broker):
    with make_app(broker=login_broker.url, username=USERNAME, password=PASSWORD) as app:
        app.wait_logged(" connected ")
    assert supervisor.questions == 0


@pytest.mark.full
def test_a_stop_while_it_waits_is_clean(make_app):
    with make_app() as app:
        app.wait_logged("waiting_for_broker")
        assert app.stop() == 0


@pytest.mark.parametrize(
    ("options", "token", "status", "words"),
    [
        ({"groups": [{"name": "cold", "devices": []}]}, TOKEN, 2, "(from the app's options)"),
        pytest.param({"exclude": "d3"}, TOKEN, 2, "at `$.exclude`", marks=pytest.mark.full),
        pytest.param({}, "stale", 1, "refuses this app", marks=pytest.mark.full),
        pytest.param({}, "", 2, "use `hubtrust run`", marks=pytest.mark.full),
    ],
)
def test_a_mistake_is_named(make_app, options, token, status, words):
    app = make_app(**options)
    app.variables["SUPERVISOR_TOKEN"] = token
    with app:
        assert app.process.wait(PATIENCE) == status
    assert words in app.log_path.read_text()


@pytest.mark.full
def test_a_fault_is_seen_and_reset_in_the_sidebar(make_app, supervisor, login_broker, open_page):  # noqa: F811
    from playwright.sync_api import expect

    supervisor.offer(login_broker)
    with (
        Inbox() as inbox,
        make_app(notify=[inbox.url]) as app,
        login_broker.listener() as listener,
        Chatter(login_broker.port, prepare=login_broker.log_in) as devices,
    ):
        app.wait_logged("web_started")
        frame = open_page(f"http://{supervisor.address}/").frame_locator("iframe")
        headline = frame.get_by_role("heading", level=1)
        wait_state(listener, "usable")
        expect(frame.locator("body")).to_contain_text("21 °C")
        calm = headline.inner_text()
        devices.bad = 4
        wait_state(listener, "unusable")
        expect(headline).not_to_have_text(calm)
        wait_told(inbox, "d0")

        devices.bad = 0
        assert app.stop() == 0
        listener.heard.clear()
        app.start().wait_logged(" connected ")
        wait_slots(listener, 4)
        assert wait_state(listener, "unusable")
        frame = open_page(f"http://{supervisor.address}/").frame_locator("iframe")
        frame.get_by_role("button", name="Reset trust…").click()
        frame.get_by_role("button", name="Reset", exact=True).click()
        wait_state(listener, "usable")
        assert ask(supervisor.ingress_port, "/")[0] == 403
