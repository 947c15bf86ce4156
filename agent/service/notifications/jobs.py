"""What the agent asks of a sender process, and what it gets back."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Literal

import msgspec

import agent

# A sender ends itself after this long, and may first wait as long for an earlier one.
SENDER_SECONDS = 60
Level = Literal["info", "success", "warning", "failure"]


class Notice(msgspec.Struct, frozen=True):
    """One thing to tell. `key` is the same after a restart."""

    key: str
    level: Level
    title: str
    body: str


class Job(msgspec.Struct):
    """Send to `url` those `notices` that the ledger in `folder` lacks, in at most `most` messages.

    `settled` are keys that need no telling. So are `past`, if the ledger does not know the URL.
    `urls` are all that are configured.
    """

    url: str
    notices: list[Notice] = []
    most: int = 1
    folder: str | None = None
    settled: list[str] = []
    past: list[str] = []
    urls: list[str] = []


class Receipt(msgspec.Struct):
    """`settled` has the job's keys that need no more telling. No problem holds a secret."""

    settled: list[str] = []
    messages: int = 0
    problem: str | None = None
    is_url_valid: bool = True
    ledger_problem: str | None = None


def run_sender(job: Job) -> Receipt:
    """Carry out a job and wait for it. It goes by a pipe, since all can read a command line."""
    paths = (str(Path(agent.__file__).parents[1]), os.environ.get("PYTHONPATH"))
    try:
        sender = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.sender"],
            input=msgspec.json.encode(job),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a traceback could quote the URL
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
            start_new_session=True,
            timeout=3 * SENDER_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = getattr(error, "strerror", "it hung")
        return Receipt(problem=f"the sender could not run: {cause}")
    try:
        return msgspec.json.decode(sender.stdout, type=Receipt)
    except msgspec.DecodeError:
        return Receipt(problem=f"the sender ended without an answer (status {sender.returncode})")
