"""The configured URLs, and when each may next be tried."""

import importlib.util
import math
from collections.abc import Iterable

from pydantic import SecretStr

from agent.loading import SettingsError, read_text
from agent.service.notifications.jobs import Receipt
from agent.service.notifications.pace import Pace
from agent.settings import Settings, check_notify_url


class Target:
    """Times are monotonic. `settled` has the keys that are known to need no more telling.

    `tried` has the keys of the last attempt.
    """

    def __init__(self, url: str, number: int) -> None:
        self.url = url
        self.name = f"notify URL {number} ({url.partition(':')[0]})"
        self.settled: set[str] = set()
        self.problem: str | None = None
        self.is_in_step = False  # the ledger has all of `settled`, and the URL has been checked
        self.tried: set[str] = set()
        self._takes_others = False
        self._pace = Pace()

    def allowance(self, now: float, owed: Iterable[str] = ()) -> int:
        """Return how many messages may be sent now."""
        has_news = self._takes_others and not self.tried.issuperset(owed)
        return 0 if now < self._pace.retry_at and not has_news else self._pace.allowance(now)

    def take(self, receipt: Receipt, now: float) -> None:
        self.settled.update(receipt.settled)
        self._pace.spend(receipt.messages, now)
        self._takes_others = receipt.takes_others
        self.is_in_step = receipt.problem is None
        self.problem = receipt.problem
        if receipt.problem is None:
            self._pace.succeed()
        else:
            self._pace.fail(now if receipt.is_url_valid else math.inf)


def targets_of(settings: Settings) -> list[Target]:
    """Return a target for each URL, or raise SettingsError."""
    urls = [url.get_secret_value() for url in settings.notify]
    if (path := settings.notify_file) is not None:
        for number, line in enumerate(read_text(path, "notify_file").split("\n"), 1):
            if (url := line.strip()) and not url.startswith("#"):
                try:
                    urls.append(check_notify_url(SecretStr(url)).get_secret_value())
                except ValueError as error:
                    raise SettingsError(f"notify_file {path}, line {number}: {error}") from None
    if urls and importlib.util.find_spec("apprise") is None:
        raise SettingsError(
            "notify needs Apprise: install hubtrust with its extra, as in pip install '.[notify]'"
        )
    return [Target(url, number) for number, url in enumerate(dict.fromkeys(urls), 1)]
