"""hubtrust: says whether the data on an IoT hub can be used for decisions, and if not, why."""

__version__ = "1.1.1"
