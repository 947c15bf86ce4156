"""Logins and certificates on the hardened hub, as `run` and `doctor` meet them."""

import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest
import structlog
from click.testing import CliRunner

from agent.cli import main
from tests.broker import free_port, program, wait_for
from tests.running import RunningAgent, hubtrust


def doctor(tmp_path, *flags):
    own = ["--web", "off", "--listen", "0", "--state-dir", tmp_path / "state"]
    return CliRunner().invoke(main, ["doctor", *map(str, [*own, *flags])], catch_exceptions=False)


def failures(result):
    return [line for line in result.output.splitlines() if line.startswith("FAILED")]


def mistake(name, hub, other_hub, tmp_path):
    """Return flags with one thing wrong, the check that finds it, and words that name it."""
    foreign = other_hub / "etc/mosquitto/hubtrust"
    (tmp_path / "wrong").write_text("not-the-password\n")
    good, anonymous = hub.flags("hubtrust"), ["--ca-file", hub.ca_file]
    stranger = ["--cert-file", foreign / "logins/remote/client.crt"]
    stranger += ["--key-file", foreign / "logins/remote/client.key"]
    return {
        "wrong CA": ([*good, "--ca-file", foreign / "ca.crt"], "TLS", "did not sign it"),
        "no CA": (good[:-2], "TLS", "Set ca_file"),
        "wrong password": (
            [*good, "--password-file", tmp_path / "wrong"],
            "login",
            "wrong username or password",
        ),
        "no password": (
            [*anonymous, "--broker", hub.url, "--username", "hubtrust"],
            "login",
            "no password is set",
        ),
        "no login": ([*anonymous, "--broker", hub.url], "login", "needs a login"),
        "no client certificate": (
            [*anonymous, "--broker", hub.cert_url],
            "TLS",
            "no client certificate is set",
        ),
        "foreign client certificate": (
            [*hub.flags("remote"), *stranger],
            "TLS",
            "refused the client certificate",
        ),
        "TLS to a plain port": (
            [*good, "--broker", f"mqtts://127.0.0.1:{hub.local_port}"],
            "TLS",
            "write the broker as mqtt://",
        ),
        "plain to a TLS port": (
            ["--broker", f"mqtt://127.0.0.1:{hub.port}"],
            "connection",
            "write the broker as mqtts://",
        ),
    }[name]


COMMON = ["wrong CA", "wrong password", "no client certificate"]
RARER = [
    "no CA",
    "no password",
    "no login",
    "foreign client certificate",
    "TLS to a plain port",
    "plain to a TLS port",
]


@pytest.mark.parametrize("name", COMMON + RARER)
def test_the_doctor_names_the_mistake(hub, other_hub, tmp_path, name):
    flags, check, words = mistake(name, hub, other_hub, tmp_path)
    result = doctor(tmp_path, *flags)
    assert result.exit_code == 1
    assert [line.split()[1] for line in failures(result)] == [check]
    assert words in result.output
    assert hub.password("hubtrust") not in result.output
    assert "not-the-password" not in result.output


@pytest.mark.parametrize("name", COMMON + [pytest.param(n, marks=pytest.mark.full) for n in RARER])
def test_the_agent_names_the_mistake_and_keeps_trying(hub, other_hub, tmp_path, name):
    flags, _, words = mistake(name, hub, other_hub, tmp_path)
    agent = RunningAgent(hub.url, tmp_path, *flags, "--log-level", "debug").start()
    try:
        entry = wait_for(lambda: agent.logged("cannot_connect"), "the complaint")[0]
    finally:
        assert agent.stop() == 0
    assert words in f"{entry['problem']}. {entry['remedy']}"
    assert hub.password("hubtrust") not in agent.log_path.read_text()
    assert "not-the-password" not in agent.log_path.read_text()


@pytest.mark.parametrize("login", ["hubtrust", "operator", "remote"])
def test_the_doctor_passes_a_good_login(hub, tmp_path, login):
    for flags in (hub.flags(login), ["--config", hub.file(login, "hubtrust.toml")]):
        result = doctor(tmp_path, *flags)
        assert result.exit_code == 0, result.output
        assert "came back" in result.output


def test_the_doctor_finds_a_hub_name_that_the_acl_does_not_know(hub, tmp_path, monkeypatch):
    monkeypatch.setattr("agent.service.diagnosis.broker.ECHO_SECONDS", 0.2)
    result = doctor(tmp_path, *hub.flags("hubtrust"), "--hub", "shed")
    assert failures(result) == [
        "FAILED   round trip  a message to hubtrust/shed/probe did not come back"
    ]
    assert "ACL" in result.output


def test_the_plain_port_needs_a_password_too(hub, tmp_path):
    broker = ["--broker", f"mqtt://127.0.0.1:{hub.plain_port}"]
    assert "needs a login" in doctor(tmp_path, *broker).output
    assert (
        doctor(tmp_path, "--config", hub.file("operator", "hubtrust.toml"), *broker).exit_code == 0
    )


def handshake(hub, name):
    context = ssl.create_default_context(cafile=hub.ca_file)
    # The default from Python 3.13 on.
    context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    with (
        socket.create_connection(("127.0.0.1", hub.port)) as plain,
        context.wrap_socket(plain, server_hostname=name) as secured,
    ):
        return secured.version()


def test_the_certificate_passes_strict_verification_under_the_hubs_names_only(hub):
    for name in ("pi.example", "localhost", "127.0.0.1"):
        assert handshake(hub, name) == "TLSv1.3"
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        handshake(hub, "other.example")


def test_a_client_certificate_suits_a_stale_clock_but_not_a_broker(hub):
    def verifies(purpose):
        command = [program("openssl"), "verify", "-x509_strict", "-purpose", purpose]
        command += ["-attime", "1600000000", "-crl_check", "-CRLfile", hub.home / "revoked.crl"]
        command += ["-CAfile", hub.ca_file, hub.file("cellar", "client.crt")]
        return subprocess.run(command, capture_output=True).returncode == 0

    assert verifies("sslclient")
    assert not verifies("sslserver")


def test_a_login_is_added_renewed_and_removed_on_a_running_broker(hub, tmp_path):
    def old_copy(name):
        shutil.copytree(hub.file("guest", ""), tmp_path / name)
        return ["--config", tmp_path / name / "hubtrust.toml"]

    (tmp_path / "own").write_bytes("pässword: with $pace\r\n".encode("utf-16"))
    hub.follow(hub.set_up("add", "operator", "guest", "--password-file", tmp_path / "own"))
    assert doctor(tmp_path, *hub.flags("guest"), "--password-file", tmp_path / "own").exit_code == 0
    with_password = old_copy("password")

    hub.follow(hub.set_up("add", "operator", "guest", "--certificate"))
    assert "wrong username or password" in doctor(tmp_path, *with_password).output
    first = old_copy("first")
    assert doctor(tmp_path, *first).exit_code == 0

    hub.follow(hub.set_up("renew", "guest"))
    assert "certificate revoked" in doctor(tmp_path, *first).output
    second = old_copy("second")
    assert doctor(tmp_path, *second).exit_code == 0

    hub.follow(hub.set_up("remove", "guest"))
    assert "certificate revoked" in doctor(tmp_path, *second).output


def test_no_secret_shows_anywhere(hub, tmp_path):
    password, token = hub.password("hubtrust"), "token-for-the-page-1234"
    secret_variables = {"HUBTRUST_PASSWORD": password}
    login = ["--broker", f"mqtt://127.0.0.1:{hub.local_port}", "--username", "hubtrust"]
    agent = RunningAgent(
        hub.url,
        tmp_path,
        *hub.flags("hubtrust"),
        *("--monitor", "external", "--log-level", "debug", "--slot", "1"),
        web=True,
    )
    with hub.observer() as observer, agent:
        shown = [Path(f"/proc/{agent.process.pid}/cmdline").read_text()]
        for path in ("/", "/healthz", "/metrics", "/api/v1/overview"):
            status, page = agent.get(path)
            assert status == 200
            shown.append(page)
        for command in (["status"], ["status", "--json"], ["doctor", "--listen", "0.3"]):
            own = ["--web", agent.web, "--state-dir", str(agent.state_dir)]
            flags = [*command, *login, *(own if command[0] == "doctor" else [])]
            result = CliRunner().invoke(main, flags, env=secret_variables)
            assert result.exit_code == 0, result.output
            shown.append(result.output)
        structlog.reset_defaults()
        shown += [message.payload.decode() for message in observer.heard]
    (tmp_path / "wrong.toml").write_text(f'pasword = "{password}"\nweb_token = ["{token}"]\n')
    in_url = f"mqtt://hubtrust:{password}@127.0.0.1:{free_port()}"
    refused = hubtrust("run", "--config", tmp_path / "wrong.toml", "--broker", in_url)
    assert refused.returncode == 2
    shown += [refused.stderr, agent.log_path.read_text()]
    shown += [path.read_text("latin-1") for path in agent.state_dir.iterdir()]
    assert not [text for text in shown if password in text or token in text]
