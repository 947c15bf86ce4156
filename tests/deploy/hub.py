"""A real Mosquitto on loopback, configured by the shipped set-up script."""

import signal
import subprocess
from pathlib import Path

from tests.broker import SEARCH_PATH, Broker, Listener, free_port, is_listening, program, wait_for

CHECKOUT = Path(__file__).parents[2]
SETUP = CHECKOUT / "mosquitto" / "setup.sh"


def set_up(root, *arguments, status=0, path=SEARCH_PATH):
    """Run the set-up script below `root`, and return all that it said."""
    program("openssl")
    command = [SETUP, "--root", root, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env={"PATH": path}, timeout=120)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def contents(root):
    """Map each file and link below a folder to what it holds."""
    return {
        path: str(path.readlink()) if path.is_symlink() else path.read_bytes()
        for path in root.rglob("*")
        if path.is_symlink() or path.is_file()
    }


class Hub(Broker):
    """`port` is the one for TLS and passwords. As root, Mosquitto changes to its own user."""

    def __init__(self, root):
        super().__init__(root)
        ports = {self.port}
        while len(ports) < 4:
            ports.add(free_port())
        self.local_port, self.cert_port, self.plain_port = ports - {self.port}
        self.url = f"mqtts://127.0.0.1:{self.port}"
        self.cert_url = f"mqtts://127.0.0.1:{self.cert_port}"
        self.home = root / "etc/mosquitto/hubtrust"
        self.ca_file = self.home / "ca.crt"
        self.config.write_text(f"include_dir {root}/etc/mosquitto/conf.d\n")
        self.set_up(
            *("init", "--bind", "127.0.0.1", "--host", "pi.example"),
            *("--local-port", self.local_port, "--tls-port", self.port),
            *("--cert-port", self.cert_port, "--plain-port", self.plain_port),
        )

    def set_up(self, *arguments, **options):
        return set_up(self.folder, *arguments, **options)

    def start(self):
        super().start()
        wait_for(lambda: is_listening(self.plain_port), "the last listener")
        return self

    __enter__ = start

    def follow(self, advice):
        """Do what the set-up script has asked for."""
        if "Now restart" in advice:
            self.stop()
            self.start()
        elif "Now reload" in advice:
            log = self.folder / "mosquitto.log"
            before = log.read_text().count("Reloading config")
            self.process.send_signal(signal.SIGHUP)
            wait_for(lambda: log.read_text().count("Reloading config") > before, "the reload")

    def file(self, login, name):
        return self.home / "logins" / login / name

    def password(self, login):
        return self.file(login, "password").read_text().strip()

    def flags(self, login):
        """Return the flags with which a hubtrust command logs in over TLS."""
        if self.file(login, "client.crt").exists():
            certificate, key = self.file(login, "client.crt"), self.file(login, "client.key")
            own = ["--broker", self.cert_url, "--cert-file", certificate, "--key-file", key]
        else:
            password = self.file(login, "password")
            own = ["--broker", self.url, "--username", login, "--password-file", password]
        return [*map(str, own), "--ca-file", str(self.ca_file)]

    def client(self, login, topic="#", client_id=""):
        """Connect over TLS."""
        certificate = self.file(login, "client.crt")

        def prepare(client):
            if certificate.exists():
                client.tls_set(self.ca_file, certificate, self.file(login, "client.key"))
            else:
                client.tls_set(self.ca_file)
                client.username_pw_set(login, self.password(login))

        return Listener(
            self.cert_port if certificate.exists() else self.port, topic, prepare, client_id
        )

    def observer(self, topic="#"):
        """Connect as the operator on loopback, where a login may connect many times."""
        login = ("operator", self.password("operator"))
        return Listener(self.local_port, topic, lambda client: client.username_pw_set(*login))
