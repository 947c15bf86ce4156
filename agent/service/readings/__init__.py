"""Each field's past week: its readings, what was expected, and what stood in."""

from agent.service.readings.log import ChartSeries, ReadingLog
from agent.service.readings.points import ChartPoint, thinned

__all__ = ["ChartPoint", "ChartSeries", "ReadingLog", "thinned"]
