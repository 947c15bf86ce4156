"""The incidents as the agent's loop hands them to the notifier's thread."""

from typing import NamedTuple, Self

from agent.engine import Engine
from agent.engine.queries.entities import lasting_ids
from agent.engine.queries.views import incident_views
from agent.engine.reports import IncidentReport
from agent.formats.home_assistant.decoder import GATEWAY
from agent.service.homeassistant.answers import ACCEPT
from agent.service.homeassistant.configs import trusted_subject


class Board(NamedTuple):
    """All are by the incident's id. `buttons` names its device's Accept among our own entities."""

    open: dict[str, IncidentReport]
    closed: dict[str, IncidentReport]
    buttons: dict[str, str]

    @classmethod
    def of(cls, engine: Engine) -> Self:
        incidents, lasting = incident_views(engine), lasting_ids(engine)
        return cls(
            {one["id"]: _as_told(one) for one in incidents["open"]},
            {one["id"]: one for one in incidents["closed"]},
            {
                one["id"]: f"{trusted_subject(lasting[one['device']])}:{ACCEPT.key}"
                for one in incidents["open"]
                if one["device"] in lasting
            },
        )


def _as_told(report: IncidentReport) -> IncidentReport:
    told = report.copy()
    # Home Assistant can tell of its own absence only once that is over, so it need wake nobody.
    if told["device"] == GATEWAY:
        told.pop("urgent", None)
    return told
