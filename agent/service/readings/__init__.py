"""Each field's past week: its readings, what was expected, and what stood in."""

from agent.service.readings.log import ReadingLog, Series
from agent.service.readings.points import Point, thinned

__all__ = ["Point", "ReadingLog", "Series", "thinned"]
