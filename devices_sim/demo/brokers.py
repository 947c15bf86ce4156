"""Starts Mosquitto where it is installed, and otherwise the embedded broker."""

import os
import shutil
import sys

from devices_sim.connection import Broker
from devices_sim.demo.processes import LOOPBACK, Processes, free_port, is_listening
from devices_sim.errors import require

# Debian and Homebrew put the broker in folders that are often not on a user's PATH.
SBIN_FOLDERS = (
    "/usr/sbin",
    "/usr/local/sbin",
    "/opt/homebrew/sbin",
    "/home/linuxbrew/.linuxbrew/sbin",
)
MOSQUITTO_CONFIG = """\
listener {port} {host}
allow_anonymous true
persistence false
set_tcp_nodelay true
"""


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=os.pathsep.join((*os.get_exec_path(), *SBIN_FOLDERS)))


def start_broker(processes: Processes, *, embedded: bool) -> tuple[Broker, str]:
    """Start a broker on a free loopback port, and return it with the name of its kind."""
    port = free_port()
    if not embedded and (mosquitto := find_mosquitto()):
        config = processes.folder / "mosquitto.conf"
        config.write_text(MOSQUITTO_CONFIG.format(port=port, host=LOOPBACK))
        kind = "Mosquitto"
        command = [mosquitto, "-c", str(config)]
    else:
        purpose = "The embedded broker" if embedded else "Without Mosquitto, the demo"
        require("amqtt", purpose, extra="demo")
        kind = "embedded amqtt" if embedded else "embedded amqtt, as Mosquitto is not installed"
        command = [sys.executable, "-m", "devices_sim.demo.embedded", f"{LOOPBACK}:{port}"]
    processes.start("broker", command)
    processes.wait_for("broker", lambda: is_listening(port))
    return Broker(LOOPBACK, port), kind
