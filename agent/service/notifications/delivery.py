"""Hands one notice to Apprise, and finds out who took it."""

import hashlib
import io
import logging
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import apprise
from apprise.plugins import url_to_dict

from agent.service.notifications.jobs import Notice

NTFY_SCHEMES = ("ntfy", "ntfys")
# These are about one message, so another may get through.
MESSAGE_REFUSALS = ("400", "413", "422")


class Outcome(NamedTuple):
    """`taken_by` names the recipients that took the message at this attempt."""

    problem: str | None
    taken_by: set[str]
    may_have_arrived: bool = True
    blames_message: bool = False


class Service:
    """One URL. Apprise's log can quote tokens and topics, so only the kind of failure leaves it."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._asset = apprise.AppriseAsset(app_id="hubtrust", app_desc="hubtrust", async_mode=False)
        self._log = logging.StreamHandler(io.StringIO())
        self._log.setFormatter(logging.Formatter("%(levelname)s %(message)s"))
        logging.getLogger("apprise").addHandler(self._log)
        logging.getLogger("apprise").setLevel(logging.DEBUG)
        self.is_valid = apprise.Apprise.instantiate(url, asset=self._asset) is not None

    def send(self, notice: Notice, served: Collection[str] = ()) -> Outcome:
        """Send to each of the URL's recipients but those that are `served` already."""
        arguments = url_to_dict(self._url)  # type: ignore[no-untyped-call]
        body = notice.body
        if notice.links and arguments["schema"] in NTFY_SCHEMES and not arguments.get("actions"):
            buttons = (f'view, "{link.label}", "{link.url}"' for link in notice.links)
            arguments["actions"] = "; ".join(buttons)
        else:
            body += "".join(f"\n{link.label}: {link.url}" for link in notice.links)
        plugin = apprise.Apprise.instantiate(arguments, asset=self._asset)
        taken_by = _track_recipients(plugin, served)
        self._log.setStream(said := io.StringIO())
        # Declared as text, so that Apprise escapes it for services that take HTML or Markdown.
        sender = apprise.Apprise(plugin, asset=self._asset)
        if sender.notify(body, notice.title, notice.level, body_format="text"):
            return Outcome(None, taken_by)
        return _failure(said.getvalue(), taken_by)


def _track_recipients(plugin: Any, served: Collection[str]) -> set[str]:
    """Extend to later attempts the record that Apprise keeps for its own immediate retries."""
    taken_by: set[str] = set()
    is_delivered, mark_delivered = plugin.is_delivered, plugin.mark_delivered

    def was_served(key: object, per_message: bool = False) -> bool:
        return _digest(key) in served or is_delivered(key, per_message)

    def note_taken(key: object, per_message: bool = False) -> None:
        # A bare object is Apprise's mark for a whole piece of a message, and no recipient.
        if type(key) is not object:
            taken_by.add(_digest(key))
        mark_delivered(key, per_message)

    plugin.is_delivered = was_served
    plugin.mark_delivered = note_taken
    return taken_by


def _digest(recipient: object) -> str:
    """A topic's name is often its only secret, so the ledger must not hold it."""
    return hashlib.sha256(repr(recipient).encode()).hexdigest()[:8]


def _failure(said: str, taken_by: set[str]) -> Outcome:
    # Only warnings, since the other lines quote the message. ntfy adds two digits to the status.
    warnings = "\n".join(line for line in said.splitlines() if line.startswith("WARNING"))
    if status := re.search(r"error=([1-5]\d\d)(\d\d)?\b", warnings):
        problem = f"the server answered with status {status[1]}"
        return Outcome(problem, taken_by, bool(taken_by), status[1] in MESSAGE_REFUSALS)
    if "connection error" in warnings.lower():
        was_sent = "Read timed out" in said or "Connection aborted" in said
        problem = "the server could not be reached, or did not answer in time"
        return Outcome(problem, taken_by, was_sent or bool(taken_by))
    return Outcome("the service did not take the message", taken_by)
