import tempfile
from pathlib import Path

import pytest

from tests.deploy.hub import Hub, set_up

LOGINS = (
    "device porch",
    "device cellar --certificate",
    "monitor monitor",
    "viewer panel",
    "tasmota plug",
    "esphome loft",
    "shelly boiler",
    "zigbee2mqtt z2m",
    "homeassistant ha",
    "homeassistant ha-admin --may-reset",
    "agent remote --certificate",
)


@pytest.fixture(scope="package")
def hub():
    # Not pytest's folder, which Mosquitto's own user could not enter.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        made = Hub(Path(folder))
        for login in LOGINS:
            made.set_up("add", *login.split())
        with made:
            yield made


@pytest.fixture(scope="package")
def other_hub(tmp_path_factory):
    """The files of a second hub, with another CA. No broker runs on them."""
    root = tmp_path_factory.mktemp("other hub")
    set_up(root, "init", "--hub", "cabin", "--bind", "127.0.0.1", "--local-port", "1885")
    set_up(root, "add", "agent", "remote", "--certificate")
    return root
