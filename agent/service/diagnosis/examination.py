"""Runs the checks in order, each as far as the earlier ones allow."""

import contextlib
import stat
from collections.abc import Iterator

from agent.loading import SettingsError
from agent.service.diagnosis import broker
from agent.service.diagnosis.findings import CONNECTION, SETTINGS, Finding
from agent.service.diagnosis.home_assistant import check_home_assistant
from agent.service.diagnosis.incidents import check_incidents
from agent.service.diagnosis.notifications import check_notifications
from agent.service.diagnosis.page import check_page
from agent.service.diagnosis.state import check_state
from agent.service.diagnosis.survey import Survey
from agent.service.diagnosis.traffic import check_traffic
from agent.service.mqtt.client import BrokerError
from agent.service.mqtt.one_shot import OneShotClient
from agent.settings import Settings


def examine(
    settings: Settings, survey: Survey, seconds: float, test_notify: bool = False
) -> Iterator[Finding]:
    """Yield findings as they are made. `survey` gets what is heard in `seconds` of listening."""
    yield from _check_secret_files(settings)
    try:
        yield from check_state(settings.state_folder)
    except SettingsError as error:
        yield SETTINGS.failed(str(error), "The agent will not start until this is mended")
    yield from check_notifications(settings, test_notify)
    yield from _check_broker(settings, survey, seconds)
    yield from check_home_assistant(settings, survey)


def _check_broker(settings: Settings, survey: Survey, seconds: float) -> Iterator[Finding]:
    with contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(OneShotClient(settings, "doctor"))
        except (SettingsError, BrokerError) as error:
            if isinstance(error, BrokerError):
                yield from broker.explain_failure(settings, error)
            else:
                yield SETTINGS.failed(str(error), "Correct the setting, or the file that it names")
                yield CONNECTION.skipped("the broker was not tried")
            yield from check_page(settings, agent_online=None)
            return
        yield from broker.describe_access(settings, client)
        try:
            echo = broker.send_probe(settings, client)
            yield broker.judge_round_trip(settings, echo)
            yield broker.judge_agent(settings, echo)
            if echo.status == "online":
                yield from check_incidents(echo.incidents)
            yield from check_page(settings, echo.status == "online")
            yield from check_traffic(settings, client, survey, seconds)
        except BrokerError as error:
            yield CONNECTION.failed(error.problem, error.remedy)


def _check_secret_files(settings: Settings) -> Iterator[Finding]:
    tokens = (
        settings.web_token_file,
        settings.web_read_token_file,
        settings.home_assistant_token_file,
    )
    for path in (settings.password_file, settings.key_file, settings.notify_file, *tokens):
        # A file that cannot be read is reported by the check that needs it.
        with contextlib.suppress(OSError):
            if path is not None and path.is_file() and path.stat().st_mode & stat.S_IROTH:
                yield SETTINGS.warning(
                    f"{path} holds a secret, but is readable by all", f"chmod o-r {path}"
                )
