"""`make test-image`: the Dockerfile, compose.yaml and the app's image. It needs root."""

import json
import os
import re
import signal
import stat

import pytest

from agent import __version__
from tests.broker import Broker, Listener, free_port, wait_for
from tests.deploy.app import MANIFEST, PASSWORD, USERNAME, App, ask, wait_told
from tests.deploy.containers import Container, Image
from tests.deploy.hub import CHECKOUT
from tests.deploy.platforms import debian, run
from tests.deploy.test_app import (  # noqa: F401
    browser,
    login_broker,
    open_page,
    supervisor,
    test_a_fault_is_seen_and_reset_in_the_sidebar,
    test_it_waits_for_the_broker_logs_in_and_obeys_its_options,
)
from tests.inbox import Inbox
from tests.running import ALERT, STATUS, Chatter, wait_slots, wait_state

USER = 8787


@pytest.fixture(scope="module")
def image():
    if os.geteuid() != 0:
        pytest.fail("a chroot needs root: sudo make test-image")
    return Image("hubtrust")


@pytest.fixture(scope="module")
def app_image(image):
    # The arguments that the Supervisor gives.
    return Image("hubtrust-app", BUILD_ARCH="amd64", BUILD_VERSION=MANIFEST["version"])


class AppInContainer(App):
    container = None

    def launch(self, log):
        if self.container is not None:
            self.container.__exit__()
        volumes = {"/data": self.data, "/config": self.config_dir}
        self.container = Container(self.image, self.variables, volumes).start(log)
        return self.container.process

    def stop(self):
        assert self.container.main.uids() == (USER, USER, USER)
        return self.container.stop()

    def __exit__(self, *_):
        self.container.__exit__()


@pytest.fixture
def make_app(app_image, tmp_path, supervisor):  # noqa: F811
    def make(**options):
        app = AppInContainer(tmp_path, supervisor, **options)
        app.image = app_image
        return app

    return make


def compose(folder, *flags):
    """Return compose.yaml as Compose itself understands it, with `folder` as the project's."""
    tree = debian("compose", "--variant=extract", "--include=docker-compose")
    program = tree / "usr/libexec/docker/cli-plugins/docker-compose"
    place = ["--file", CHECKOUT / "compose.yaml", "--project-directory", folder]
    # Compose writes each $ twice, so that its output can be read again.
    return json.loads(run(program, *place, *flags, "config", "--format=json").replace("$$", "$"))


def test_it_scores_as_its_own_user_and_keeps_its_distrust_when_replaced(
    image, broker, listener, tmp_path
):
    variables = {"HUBTRUST_BROKER": broker.url, "HUBTRUST_SLOT": "0.25"}
    variables["HUBTRUST_WEB"] = f"127.0.0.1:{free_port()}"
    volumes = dict.fromkeys(image.config["Volumes"], tmp_path / "volume")
    with (tmp_path / "log").open("w") as log, Chatter(broker.port) as devices:
        with Container(image, variables, volumes) as first:
            assert __version__ in first.execute("hubtrust", "--version").stdout
            assert not first.is_healthy()
            first.start(log)
            wait_state(listener, "usable")
            assert first.main.uids() == (USER, USER, USER)
            assert first.is_healthy()
            devices.bad = 4
            since = wait_state(listener, "unusable")["since"]
            wait_slots(listener, 8)
            assert first.stop() == 0
            wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline")
        devices.bad = 0
        for number in (signal.SIGKILL, signal.SIGTERM):
            listener.heard.clear()
            with Container(image, variables, volumes).start(log) as replacement:
                wait_slots(listener, 8)
                assert wait_state(listener, "unusable")["since"] == since
                assert {alert["state"] for alert in listener.payloads(ALERT)} <= {"unusable"}
                replacement.stop(number)
    state = (tmp_path / "volume/state.db").stat()
    assert (state.st_uid, state.st_mode & stat.S_IWOTH) == (USER, 0)


def test_the_health_check_fails_without_the_broker(image, broker, tmp_path):
    variables = {"HUBTRUST_BROKER": broker.url, "HUBTRUST_WEB": f"127.0.0.1:{free_port()}"}
    with (
        (tmp_path / "log").open("w") as log,
        Container(image, variables, {"/data": tmp_path / "volume"}).start(log) as container,
    ):
        wait_for(container.is_healthy, "health")
        broker.stop()
        wait_for(lambda: not container.is_healthy(), "the check to fail")


def test_the_app_has_no_health_check_that_its_ingress_would_refuse(app_image):
    assert not app_image.config.get("Healthcheck")


def test_the_docker_page_ends_with_a_trusted_sensor_and_a_notification(
    image,
    login_broker,  # noqa: F811
    tmp_path,
):
    page = (CHECKOUT / "docs/start/docker.md").read_text()
    port = free_port()
    with Inbox() as inbox, login_broker.listener() as listener:
        settings = re.search(r"```ini\n(.*?)```", page, re.DOTALL)[1]
        token = "0123456789abcdef"
        own = {"BROKER": login_broker.url, "USERNAME": USERNAME, "NOTIFY": inbox.url}
        for name, text in (own | {"PASSWORD": PASSWORD, "WEB_TOKEN": token}).items():
            quoted = text.replace("'", "\\\\'")
            settings, found = re.subn(f"(?<=HUBTRUST_{name}=').*(?=')", quoted, settings)
            assert found == 1, name
        (tmp_path / ".env").write_text(settings)
        ((name, service),) = compose(tmp_path)["services"].items()
        variables = service["environment"] | {"HUBTRUST_WEB": f"127.0.0.1:{port}"}
        assert variables["HUBTRUST_BROKER"] == login_broker.url
        volumes = {volume["target"]: tmp_path / volume["source"] for volume in service["volumes"]}
        commands = re.findall(rf"^docker compose exec {name} (.*)", page, re.MULTILINE)
        with (
            (tmp_path / "log").open("w") as log,
            Container(image, variables, volumes).start(log) as container,
            Chatter(login_broker.port, 3, period=2, prepare=login_broker.log_in),
        ):
            wait_for(lambda: listener.last("hubtrust/hub/device/d0/values"), "a trusted value")
            done = [container.execute(*command.split()) for command in commands]
            assert [one.returncode for one in done] == [0] * len(done), done
            said = "".join(one.stdout for one in done)
            assert re.search(r"0 failures, 0 warnings.*d0.*21 °C", said, re.DOTALL), said
            assert ask(port, "/")[0] == 401
            assert ask(port, "/", headers={"Authorization": f"Bearer {token}"})[0] == 200
            assert container.is_healthy()
        assert inbox.messages == wait_told(inbox, "test")
        assert not listener.on("hubtrust/hub/incident")


def test_the_demo_profile_shows_a_fault(image, tmp_path):
    project = compose(tmp_path, "--profile", "demo")
    agent, devices = project["services"]["demo"], project["services"]["demo-devices"]
    assert set(project["services"]) == {"hubtrust", "demo", *agent["depends_on"]}
    broker, port = Broker(tmp_path / "broker"), free_port()
    settings = project["configs"]["demo-broker"]["content"]
    assert "listener 1883\n" in settings
    broker.config.write_text(settings.replace("1883", f"{broker.port} 127.0.0.1"))
    inside = agent["environment"]["HUBTRUST_BROKER"]
    variables = agent["environment"] | {"HUBTRUST_BROKER": broker.url}
    variables["HUBTRUST_WEB"] = f"127.0.0.1:{port}"
    command = [*devices["entrypoint"], *devices["command"]]
    command[command.index(inside)] = broker.url
    with (
        broker,
        Listener(broker.port, "hubtrust/hub/incident") as listener,
        (tmp_path / "log").open("w") as log,
        Container(image, variables, {}).start(log),
        Container(image, {}, {}).start(log, command),
    ):
        first = wait_for(lambda: listener.heard, "an incident", patience=300)[0].json
        assert first["kind"] == "faulty"
        assert first["device"] in (CHECKOUT / "docs/start/demo.md").read_text()
        login = {"Authorization": f"Bearer {variables['HUBTRUST_WEB_TOKEN']}"}
        assert json.loads(ask(port, "/api/v1/overview", headers=login)[2])["incidents"] == 1
