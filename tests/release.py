"""The code of the release that wrote state format 1, from this repository's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

FORMAT_1 = "26cb8bc"


def export_release(folder):
    """Unpack it, and return the options with which a subprocess runs that code."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", FORMAT_1, "agent", "devices_sim"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs a clone that has the commit {FORMAT_1}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder)}}
