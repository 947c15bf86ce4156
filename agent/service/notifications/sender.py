"""The sender process: a job on standard input, and a receipt on standard output."""

import contextlib
import signal
import sys
from collections import defaultdict
from pathlib import Path

import msgspec

from agent.service.notifications.delivery import Service
from agent.service.notifications.jobs import (
    RECIPIENT_MARK,
    SENDER_SECONDS,
    Job,
    Level,
    Notice,
    Receipt,
    notice_key,
)
from agent.service.notifications.ledger import Ledger

MAX_IN_A_DIGEST = 10
BY_SEVERITY: tuple[Level, ...] = ("info", "success", "warning", "failure")


def digest(notices: list[Notice]) -> Notice:
    """Put many notices in one message. The latest are named, since they say how things stand."""
    lines = [notice.title for notice in notices[-MAX_IN_A_DIGEST:]]
    if earlier := len(notices) - len(lines):
        lines.insert(0, f"({earlier:,} earlier ones are on the hubtrust page)")
    level = max((notice.level for notice in notices), key=BY_SEVERITY.index)
    return Notice("", level, f"hubtrust has {len(notices):,} pieces of news", "\n".join(lines))


def carry_out(job: Job) -> Receipt:
    ledger = None if job.folder is None else Ledger(Path(job.folder), job.urls)
    signal.alarm(SENDER_SECONDS)
    recorded = None if ledger is None else ledger.keys_of(job.url)
    keys = {notice.key for notice in job.notices}
    # Keys that the agent no longer knows are dropped, which bounds the file.
    known = job.past if recorded is None else recorded
    settled = {entry for entry in known if notice_key(entry) in keys}.union(job.settled)

    def record() -> None:
        if ledger is not None:
            ledger.record(job.url, settled)

    record()
    service = Service(job.url)
    if not service.is_valid:
        return Receipt(problem="Apprise does not understand it", is_url_valid=False)
    receipt = Receipt()
    refused: set[str] = set()
    for served, batch in _batches(job, settled):
        outcome = service.send(batch[0] if len(batch) == 1 else digest(batch), served)
        told = {notice.key for notice in batch}
        receipt.messages += outcome.may_have_arrived
        if outcome.problem is None:
            # What the server refused while it takes others, it will never take.
            settled |= told | refused
        elif served or outcome.taken_by:
            settled |= {key + RECIPIENT_MARK + one for key in told for one in outcome.taken_by}
        elif outcome.blames_message:
            refused |= told
        record()
        if outcome.problem is not None:
            receipt.problem = outcome.problem
            receipt.takes_others = bool(served or outcome.taken_by or outcome.blames_message)
            if not receipt.takes_others:
                break
    receipt.settled = sorted(entry for entry in settled if notice_key(entry) in keys)
    receipt.ledger_problem = None if ledger is None else ledger.problem
    return receipt


def _batches(job: Job, settled: set[str]) -> list[tuple[frozenset[str], list[Notice]]]:
    """Return what is owed, message by message, with the recipients that have each already."""
    recipients: dict[str, set[str]] = defaultdict(set)
    for entry in settled:
        key, _, recipient = entry.partition(RECIPIENT_MARK)
        recipients[key].add(recipient)
    owed: dict[frozenset[str], list[Notice]] = defaultdict(list)
    for notice in job.notices:
        if notice.key not in settled and notice.key not in job.held:
            owed[frozenset(recipients[notice.key])].append(notice)
    return [
        (served, batch)
        for served, notices in owed.items()
        for batch in ([notices] if len(notices) > job.most else [[one] for one in notices])
    ]


def main() -> None:
    # Stopping between a delivery and its record would double the message, so only time ends this.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.alarm(2 * SENDER_SECONDS)
    job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    with contextlib.redirect_stdout(sys.stderr):
        receipt = carry_out(job)
    sys.stdout.buffer.write(msgspec.json.encode(receipt))


if __name__ == "__main__":
    main()
