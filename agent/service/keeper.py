"""The former place of `agent.service.persistence`."""

from agent.released import former_names

__getattr__ = former_names(__name__)
