"""Every topic that the agent publishes or takes commands on.

A device chooses its own name, so no name enters a topic except as a slug.
"""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_PLAIN = re.compile(r"[A-Za-z0-9_-]{1,64}")
_HASHED = re.compile(r".*--[0-9a-f]{16}")
# Apple refuses a push message whose tag is longer.
MAX_INCIDENT_ID = 64


@lru_cache(maxsize=2048)
def slug(name: str) -> str:
    """Return a stable name that is safe in a topic and in Home Assistant's ids.

    A plain name stays as it is. Any other gains a hash, since `a/b` and `a b` would collide.

    >>> slug("porch-1"), slug("Gäste Bad/climate")
    ('porch-1', 'Gaste_Bad_climate--aaa2abee2a35768f')
    """
    if _PLAIN.fullmatch(name) and not _HASHED.fullmatch(name):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9-]+", "_", letters).strip("_")[:46]
    digest = hashlib.blake2s(name.encode("utf-8", "surrogatepass"), digest_size=8).hexdigest()
    return f"{stem}--{digest}"


def incident_id(kind: str, device: str, wall: float) -> str:
    """Return an id that fits a notification's tag. A long name ends in a hash.

    >>> incident_id("faulty", "porch", 1.5)
    'faulty-porch-1500'
    """
    head, tail = f"{kind}-{slug(device)}", f"-{round(wall * 1000)}"
    if len(head + tail) > MAX_INCIDENT_ID:
        tail = f"--{hashlib.blake2s(head.encode(), digest_size=8).hexdigest()}{tail}"
    return head[: MAX_INCIDENT_ID - len(tail)] + tail


@dataclass(frozen=True)
class Topics:
    prefix: str
    hub: str

    @property
    def root(self) -> str:
        return f"{self.prefix}/{self.hub}"

    @property
    def status(self) -> str:
        return f"{self.root}/status"

    @property
    def reset_command(self) -> str:
        return f"{self.root}/command/reset"

    @property
    def reset_notice(self) -> str:
        return f"{self.root}/reset"

    @property
    def probe(self) -> str:
        """Where the agent and the doctor test a publish round trip."""
        return f"{self.root}/probe"

    @property
    def incident(self) -> str:
        return f"{self.root}/incident"

    @property
    def incidents(self) -> str:
        return f"{self.root}/incidents"

    @property
    def receipt(self) -> str:
        """Names the last message on `incident` that reached the broker."""
        return f"{self.root}/receipt"

    @property
    def ignored(self) -> str:
        return f"{self.root}/ignored"

    @property
    def rooms(self) -> str:
        return f"{self.root}/rooms"

    def trust(self, group: str) -> str:
        return f"{self.root}/group/{group}/trust"

    def alert(self, group: str) -> str:
        return f"{self.root}/group/{group}/alert"

    def value(self, group: str, quantity: str) -> str:
        return f"{self.root}/group/{group}/value/{slug(quantity)}"

    def device(self, device: str) -> str:
        return f"{self.root}/device/{slug(device)}"

    def device_trust(self, device: str) -> str:
        return f"{self.device(device)}/trust"

    def device_values(self, device: str) -> str:
        return f"{self.device(device)}/values"
