"""The released names of what `agent.service.persistence` holds."""

from agent.service.persistence import EngineMaker
from agent.service.persistence import Persistence as Keeper

__all__ = ["EngineMaker", "Keeper"]
