"""The sender process: a job on standard input, and a receipt on standard output."""

import contextlib
import io
import logging
import re
import signal
import sys
from pathlib import Path

import apprise
import msgspec

from agent.service.notifications.jobs import SENDER_SECONDS, Job, Level, Notice, Receipt
from agent.service.notifications.ledger import Ledger

MOST_IN_A_DIGEST = 10
BY_SEVERITY: tuple[Level, ...] = ("info", "success", "warning", "failure")


class Service:
    """One URL. Apprise's log can quote tokens and topics, so only the kind of failure leaves it."""

    def __init__(self, url: str) -> None:
        self._log = io.StringIO()
        logging.getLogger("apprise").addHandler(logging.StreamHandler(self._log))
        asset = apprise.AppriseAsset(app_id="hubtrust", app_desc="hubtrust", async_mode=False)
        self._apprise = apprise.Apprise(asset=asset)
        plugin = apprise.Apprise.instantiate(url, asset=asset)
        self.is_valid = plugin is not None and bool(self._apprise.add(plugin))

    def send(self, notice: Notice) -> str | None:
        """Return what went wrong, if anything did."""
        # Declared as text, so that Apprise escapes it for services that take HTML or Markdown.
        if self._apprise.notify(notice.body, notice.title, notice.level, body_format="text"):
            return None
        said = self._log.getvalue()
        if status := re.search(r"error=([1-5]\d\d)\b", said):
            return f"the server answered with status {status[1]}"
        if "connection error" in said.lower():
            return "the server could not be reached, or did not answer in time"
        return "the service did not take the message"


def digest(notices: list[Notice]) -> Notice:
    """Put many notices in one message. The latest are named, since they say how things stand."""
    lines = [notice.title for notice in notices[-MOST_IN_A_DIGEST:]]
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
    settled = keys.intersection(job.past if recorded is None else recorded).union(job.settled)
    if ledger is not None:
        ledger.record(job.url, settled)

    service = Service(job.url)
    if not service.is_valid:
        return Receipt(problem="Apprise does not understand it", is_url_valid=False)
    owed, receipt = [notice for notice in job.notices if notice.key not in settled], Receipt()
    for batch in [owed] if len(owed) > job.most else [[notice] for notice in owed]:
        receipt.problem = service.send(batch[0] if len(batch) == 1 else digest(batch))
        if receipt.problem is not None:
            break
        receipt.messages += 1
        settled.update(notice.key for notice in batch)
        if ledger is not None:
            ledger.record(job.url, settled)
    receipt.settled = sorted(settled & keys)
    receipt.ledger_problem = None if ledger is None else ledger.problem
    return receipt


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
