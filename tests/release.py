"""The code of earlier releases, from this repository's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

# Each is named after the state format that it wrote.
FORMAT_1, FORMAT_2, FORMAT_3 = "26cb8bc", "4058767", "7b65567"
RELEASES = (FORMAT_1, FORMAT_2, FORMAT_3)


def export_release(folder, commit=FORMAT_1, paths=("agent", "devices_sim")):
    """Unpack one, and return the options with which a subprocess runs that code."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", commit, *paths]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs a clone that has the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder)}}
