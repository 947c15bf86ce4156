"""Installs Home Assistant in a folder of its own: `python -m tests.home_assistant.rig.install`.

HA_INSTALL names the folder, and HA_VERSION the release. HA_PYTHON names a Python that this release
accepts. Without it, one is taken from the PATH, or else from conda-forge with micromamba.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CURRENT = "2026.12.2"
VERSION = os.environ.get("HA_VERSION", CURRENT)
RELEASE = tuple(int(part) for part in VERSION.split(".")[:2])
FOLDER = Path(os.environ.get("HA_INSTALL") or Path(__file__).parents[3] / ".venv-ha").absolute()
ENVIRONMENT = FOLDER / VERSION
PYTHON = ENVIRONMENT / "bin" / "python"
_DONE = ENVIRONMENT / "installed"
_SERIES = "3.14" if RELEASE >= (2026, 3) else "3.13"


def is_installed():
    return _DONE.exists()


def install():
    print(f"Installing Home Assistant {VERSION} into {ENVIRONMENT}", flush=True)
    _run(_base_python(), "-m", "venv", ENVIRONMENT)
    _run(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv")
    add = (PYTHON, "-m", "uv", "pip", "install", "--quiet", "--no-cache", "--compile-bytecode")
    _run(*add, f"homeassistant=={VERSION}")
    # It is started with --skip-pip, so that a test never waits for a download.
    requirements = ENVIRONMENT / "requirements.txt"
    with requirements.open("w") as file:
        _run(PYTHON, Path(__file__).parent / "inside" / "requirements.py", stdout=file)
    _run(*add, "--requirement", requirements)
    _DONE.touch()


def _base_python():
    if named := os.environ.get("HA_PYTHON"):
        return shutil.which(named) or sys.exit(f"HA_PYTHON names {named}, which is no program.")
    found = shutil.which(f"python{_SERIES}")
    # A version manager may leave a program of this name that only prints an error.
    if found and subprocess.run([found, "-V"], capture_output=True).returncode == 0:
        return found
    if not shutil.which("micromamba"):
        sys.exit(
            f"Home Assistant {VERSION} needs Python {_SERIES}. "
            "Name one with HA_PYTHON, or install micromamba."
        )
    prefix = FOLDER / f"python{_SERIES}"
    if not (prefix / "bin" / "python").exists():
        options = ("--yes", "--quiet", "--override-channels", "--channel", "conda-forge")
        _run("micromamba", "create", *options, "--prefix", prefix, f"python={_SERIES}")
    return prefix / "bin" / "python"


def _run(*command, **options):
    if subprocess.run(command, **options).returncode:
        sys.exit(f"The installation failed at: {' '.join(map(str, command))}")


if __name__ == "__main__" and not is_installed():
    install()
