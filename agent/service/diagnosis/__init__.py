"""The checks of `hubtrust doctor`. They change nothing, and may run beside the agent."""

from agent.service.diagnosis.examination import examine
from agent.service.diagnosis.findings import Finding, Outcome
from agent.service.diagnosis.survey import Survey

__all__ = ["Finding", "Outcome", "Survey", "examine"]
