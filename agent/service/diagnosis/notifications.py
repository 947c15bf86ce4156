"""Checks the notification URLs in the way that the agent uses them, and can send a test."""

from collections.abc import Iterator

from agent.loading import SettingsError
from agent.service.diagnosis.findings import NOTIFY, Finding
from agent.service.diagnosis.phones import check_phones
from agent.service.notifications.jobs import Job, Notice, run_sender
from agent.service.notifications.targets import targets_of
from agent.settings import Settings


def check_notifications(settings: Settings, send_test: bool) -> Iterator[Finding]:
    try:
        targets = targets_of(settings)
    except SettingsError as error:
        yield NOTIFY.failed(str(error), "The agent will not start until this is mended")
        return
    yield from check_phones(settings, send_test)
    if send_test and not (targets or settings.phones):
        yield NOTIFY.failed("there is nowhere to send a test", "Set phones, or notify to a URL")
    body = f"Incidents and group alerts of the hub {settings.hub} will arrive here."
    notices = [Notice("test", "info", "A test from hubtrust", body)] if send_test else []
    for target in targets:
        receipt = run_sender(Job(target.url, notices))
        if receipt.problem is not None:
            remedy = "Compare the URL with Apprise's page on that service"
            if receipt.is_url_valid:
                remedy = "Check the URL's address and login, and this machine's network"
            yield NOTIFY.failed(f"{target.name}: {receipt.problem}", remedy)
        elif send_test:
            yield NOTIFY.ok(f"{target.name} took a test message")
        else:
            yield NOTIFY.ok(f"{target.name} is well formed; --test-notify sends a message to it")
