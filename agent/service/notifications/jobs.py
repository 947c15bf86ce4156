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
# Where only some of a URL's recipients have a notice, each is settled as key, this mark, recipient.
RECIPIENT_MARK = "\t"
Level = Literal["info", "success", "warning", "failure"]


class Link(msgspec.Struct, frozen=True):
    label: str
    url: str


class Notice(msgspec.Struct, frozen=True):
    """One thing to tell. `key` is the same after a restart."""

    key: str
    level: Level
    title: str
    body: str
    links: tuple[Link, ...] = ()


def notice_key(entry: str) -> str:
    """Return the notice that an entry of `settled` is about."""
    return entry.partition(RECIPIENT_MARK)[0]


class Job(msgspec.Struct):
    """Send to `url` those `notices` that the ledger in `folder` lacks, in at most `most` messages.

    `settled` are keys that need no telling. So are `past`, if the ledger does not know the URL.
    `urls` are all that are configured. The keys in `held` wait for the end of the quiet hours.
    """

    url: str
    notices: list[Notice] = []
    most: int = 1
    folder: str | None = None
    settled: list[str] = []
    past: list[str] = []
    urls: list[str] = []
    held: list[str] = []


class Receipt(msgspec.Struct):
    """`settled` has the job's keys that need no more telling. No problem holds a secret.

    `messages` counts those that arrived or may have. Where the URL `takes_others`, its problem
    concerns one recipient or one notice, so a new notice need not wait for the next retry.
    """

    settled: list[str] = []
    messages: int = 0
    problem: str | None = None
    takes_others: bool = False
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
