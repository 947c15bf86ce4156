"""Debian 13 trees for the trials of the image and of ARM, made once and kept.

They come from Debian's packages alone, so the trials need no registry of images.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.broker import SEARCH_PATH
from tests.deploy.hub import CHECKOUT

CACHE = Path(os.environ.get("PLATFORMS_DIR") or CHECKOUT / ".venv-platforms").resolve()
SUITE = "trixie"
LONGEST_SECONDS = 1800


def tool(name, package=None):
    path = shutil.which(name, path=SEARCH_PATH)
    if path is None:
        pytest.fail(f"this trial needs {name}: apt install {package or name}")
    return path


def run(*command, **options):
    """Run a command that has to succeed, and return its output."""
    done = subprocess.run(
        [*map(str, command)], capture_output=True, text=True, timeout=LONGEST_SECONDS, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def kept(name, make):
    """Return the path `name` in the cache, where `make` puts it unless it is there and whole."""
    path, unfinished = CACHE / name, CACHE / "unfinished"
    if not path.exists():
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        make(unfinished / name)
        (unfinished / name).rename(path)
    return path


def debian(name, *flags):
    return kept(name, lambda path: run(tool("mmdebstrap"), *flags, SUITE, path))
