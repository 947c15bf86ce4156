import json
import subprocess
import sys

import pytest

from tests.broker import Broker, Listener, free_port, program, wait_for
from tests.devices_sim.commands import captured, sim

SHORT = ("--devices", 3, "--slots", 2, "--speed", 200)


@pytest.mark.parametrize("qos", [0, 1])
def test_a_broker_gets_every_message_and_the_verdicts_of_the_same_seeds_capture(broker, qos):
    flags = ("--scenario", "uniform", "--devices", 30, "--slots", 3, "--seed", 4)
    expected = captured(*flags)
    with Listener(broker.port, "#") as listener:
        result = sim("publish", "--broker", broker.url, "--speed", 100, "--qos", qos, *flags)
        wait_for(lambda: len(listener.heard) == len(expected))
    assert result.exit_code == 0
    for message, line in zip(listener.heard, expected, strict=True):
        assert message.topic == line["topic"]
        assert message.topic.endswith("/data") or message.payload.decode() == line["payload"]


def test_live_slots_begin_at_multiples_of_their_length(broker, tmp_path):
    truth = tmp_path / "truth"
    sim("publish", "--broker", broker.url, "--slot", 0.25, "--slots", 2, "--truth", truth)
    first, second = (json.loads(line)["start"] for line in truth.read_text().splitlines())
    assert (first % 0.25, second - first) == (0, 0.25)


def test_a_login_comes_from_a_file_or_the_environment(tmp_path):
    users, secret = tmp_path / "users", tmp_path / "secret"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "sim", "pass wörd"], check=True)
    secret.write_bytes("\ufeffpass wörd\r\n".encode())
    with Broker(tmp_path, f"password_file {users}", anonymous=False) as broker:
        command = ("publish", "--broker", broker.url, "--username", "sim", *SHORT)
        assert sim(*command, "--password-file", secret).exit_code == 0
        assert sim(*command, env={"SIM_MQTT_PASSWORD": "pass wörd"}).exit_code == 0
        assert "Not authorized" in sim(*command, env={"SIM_MQTT_PASSWORD": "wrong"}).stderr


def test_tls_is_verified_against_the_ca_file(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = ("-keyout", key, "-out", certificate)
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    with Broker(tmp_path, f"certfile {certificate}\nkeyfile {key}") as broker:
        command = ("publish", "--broker", f"mqtts://127.0.0.1:{broker.port}", *SHORT)
        assert sim(*command, "--ca-file", certificate).exit_code == 0
        assert "certificate verify failed" in sim(*command).stderr


def test_losing_the_broker_is_an_error(broker):
    command = [sys.executable, "-m", "devices_sim", "publish", "--broker", broker.url]
    with subprocess.Popen([*command, "--slot", "0.05"], stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr.readline().startswith("Publishing")
        broker.stop()
        assert run.stderr.read().startswith(f"Error: {broker.url}")
    assert run.returncode == 1


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("mqtt://127.0.0.1:{}", "cannot connect"),
        ("127.0.0.1:{}", "cannot connect"),
        ("http://127.0.0.1:{}", "mqtt[s]://host"),
        ("mqtt://127.0.0.1:port", "mqtt[s]://host"),
        ("mqtt://sim:secret@127.0.0.1:{}", "--password-file"),
    ],
)
def test_a_bad_broker_is_explained_without_its_password(url, words):
    result = sim("publish", "--broker", url.format(free_port()))
    assert result.exit_code == 1
    assert words in result.stderr
    assert "secret" not in result.stderr
