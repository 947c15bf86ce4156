"""The set-up script's own behaviour, without a broker."""

import shutil
import stat

import pytest

from tests.broker import SEARCH_PATH, program
from tests.deploy.hub import contents, set_up

HOME = "etc/mosquitto/hubtrust"


@pytest.fixture
def root(other_hub, tmp_path):
    shutil.copytree(other_hub, tmp_path / "root")
    set_up(tmp_path / "root", "init")
    return tmp_path / "root"


def test_a_second_run_changes_nothing_and_keeps_the_options(root):
    set_up(root, "add", "device", "porch")
    before = contents(root)
    said = set_up(root, "init") + set_up(root, "add", "device", "porch")
    said += set_up(root, "add", "agent", "remote") + set_up(root, "remove", "nobody")
    assert contents(root) == before
    assert "Mosquitto" not in said
    assert "listener 1885 127.0.0.1" in (root / "etc/mosquitto/conf.d/hubtrust.conf").read_text()


def test_a_new_name_changes_rights_and_certificate_but_no_secret(root):
    before = contents(root)
    assert "Now restart" in set_up(root, "init", "--hub", "barn", "--host", "barn.example")
    changed = {path.name for path, held in contents(root).items() if before.get(path) != held}
    assert {"acl", "server.crt"} <= changed
    assert not changed & {"ca.crt", "ca.key", "password", "passwords", "client.key"}
    acl = (root / HOME / "acl").read_text()
    assert "hubtrust/barn/command/reset" in acl
    assert "cabin" not in acl


def test_by_default_only_tls_faces_the_network(root):
    set_up(root, "init", "--bind", "all")
    lines = (root / "etc/mosquitto/conf.d/hubtrust.conf").read_text().splitlines()
    listeners = [line for line in lines if line.startswith("listener")]
    assert listeners == ["listener 1885 127.0.0.1", "listener 8883", "listener 8884"]


def test_only_public_files_are_readable_by_others(other_hub):
    others = stat.S_IRGRP | stat.S_IROTH
    files = [path for path in (other_hub / HOME).rglob("*") if path.stat().st_mode & others]
    assert {path.name for path in files} == {"ca.crt", "server.crt", "revoked.crl"}


def test_a_password_is_in_no_command_line_and_no_output(root, tmp_path):
    spies, log = tmp_path / "spies", tmp_path / "commands"
    spies.mkdir()
    for name in ("mosquitto_passwd", "openssl", "sed", "cat", "iconv", "tr", "grep", "cmp"):
        (spies / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{log}\nexec {program(name)} "$@"')
        (spies / name).chmod(0o755)
    said = set_up(root, "add", "device", "porch", path=f"{spies}:{SEARCH_PATH}")
    password = (root / HOME / "logins/porch/password").read_text().strip()
    assert len(password) == 32
    assert "mosquitto_passwd" in log.read_text()
    assert password not in log.read_text() + said + (root / HOME / "passwords").read_text()


def test_adding_again_takes_rights_away(root):
    set_up(root, "add", "viewer", "panel", "--may-reset", "--write", "lights/+/set")
    granted = (root / HOME / "acl").read_text().partition("user panel\n")[2].partition("\n\n")[0]
    assert "write lights/+/set" in granted
    assert "write hubtrust/cabin/command/reset" in granted
    set_up(root, "add", "viewer", "panel")
    granted = (root / HOME / "acl").read_text().partition("user panel\n")[2].partition("\n\n")[0]
    assert granted == "topic read hubtrust/cabin/#"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["add", "device", "a/b"], "a login is"),
        (["add", "device", "+"], "a login is"),
        (["add", "device", "a\nuser operator"], "a login is"),
        (["add", "sensor", "porch"], "the roles are"),
        (["add", "device", "operator"], "has the role operator"),
        (["add", "device", "hubtrust-cabin"], "kept for the agent"),
        (["add", "esphome", "monitor"], "belong to others"),
        (["add", "device", "porch", "--may-reset"], "--may-reset is for"),
        (["add", "device", "porch", "--write", "#"], "reaches into"),
        (["add", "device", "porch", "--write", "+/porch/verdict"], "reaches into"),
        (["add", "device", "porch", "--write", "devices/other/+"], "reaches into"),
        (["add", "device", "porch", "--write", "homeassistant/#"], "reaches into"),
        (["add", "device", "porch", "--read", "a\ntopic write b"], "no MQTT filter"),
        (["add", "device", "porch", "--password-file", "missing"], "cannot read"),
        (["add", "device", "porch", "--password=secret"], "no option '--password'"),
        (["remove", ".."], "a login is"),
        (["renew", "nobody"], "there is no login"),
        (["init", "--hub", "a/b"], "--hub is"),
        (["init", "--host", "pi.example:8883"], "without a port"),
        (["init", "--tls-port", "8884"], "two listeners"),
        (["init", "--tls-port", "70000"], "--tls-port is a port"),
        (["init", "--hub"], "needs a value"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(other_hub, arguments, words):
    before = contents(other_hub)
    assert words in set_up(other_hub, *arguments, status=2)
    assert contents(other_hub) == before


def test_an_open_listener_elsewhere_is_refused(tmp_path):
    (tmp_path / "etc/mosquitto/conf.d").mkdir(parents=True)
    (tmp_path / "etc/mosquitto/conf.d/old.conf").write_text("listener 1883\nallow_anonymous true\n")
    assert "old.conf has 'listener 1883'" in set_up(tmp_path, "init", status=1)
    assert not (tmp_path / HOME).exists()


def test_adding_needs_a_hub(tmp_path):
    assert "init' first" in set_up(tmp_path, "add", "device", "porch", status=1)
