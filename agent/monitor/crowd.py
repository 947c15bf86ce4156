"""Corroboration: what is too slight to count on one device counts when many show it at once."""

import numpy as np

from agent.monitor.channels import Channels
from agent.monitor.columns import Indices, Mask

# Each device required stands for this share of the fleet, so that size alone makes no crowd.
SHARE_EACH = 1 / 15


def is_crowd(channels: Channels, suspects: Indices, among: Mask, least: int = 3) -> bool:
    """Return whether the `suspects` belong to many of the devices that own channels `among`."""
    if len(suspects) < least:
        return False
    count = np.count_nonzero(np.bincount(channels.device[suspects]))
    fleet = np.count_nonzero(np.bincount(channels.device[among]))
    return bool(count >= least * max(1, SHARE_EACH * fleet))
