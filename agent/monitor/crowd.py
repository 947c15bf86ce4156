"""Corroboration: what is too slight to count on one device counts when many show it at once."""

import numpy as np

from agent.monitor.channels import Channels
from agent.monitor.columns import Indices, Mask

LEAST_DEVICES = 3
LEAST_SHARE = 0.2  # so that chance does not make a crowd in a large fleet


def is_crowd(channels: Channels, suspects: Indices, among: Mask) -> bool:
    """Return whether the `suspects` belong to many of the devices that own channels `among`."""
    if len(suspects) < LEAST_DEVICES:
        return False
    count = np.count_nonzero(np.bincount(channels.device[suspects]))
    fleet = np.count_nonzero(np.bincount(channels.device[among]))
    return bool(count >= max(LEAST_DEVICES, LEAST_SHARE * fleet))
