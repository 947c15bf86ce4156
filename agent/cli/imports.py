"""Keeps libraries from loading what a hub may never use, which would be a sixth of its memory.

A module that is asked for later, such as `ssl` for an mqtts:// broker, is then loaded as usual.
"""

import importlib
import sys
import threading
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Python's own hashes serve for names and tokens, but some distributions leave them out.
OWN_HASHES = ("_md5", "_sha1", "_sha2" if sys.version_info >= (3, 12) else "_sha256", "_sha3")

_loading = threading.RLock()


def import_sparingly() -> None:
    """Call this before anything imports the libraries."""
    # Several import `ssl` at once, in case their user wants TLS.
    sys.modules.setdefault("ssl", _Deferred("ssl"))
    if all(map(find_spec, OWN_HASHES)):
        _import_with("hmac", _hashlib=None)  # and with it hashlib, without OpenSSL
    # We use neither their coroutines, nor coloured tracebacks, nor greenlets.
    _import_with("structlog", asyncio=_Deferred("asyncio"), rich=None, greenlet=None)
    _import_with("pydantic_settings", asyncio=_Deferred("asyncio"))


def _import_with(library: str, **stand_ins: ModuleType | None) -> None:
    """Import a library while stand-ins take other modules' places. None makes one look absent."""
    modules: dict[str, Any] = sys.modules
    placed = {name: stand_in for name, stand_in in stand_ins.items() if name not in modules}
    modules.update(placed)
    try:
        importlib.import_module(library)
    finally:
        for name, stand_in in placed.items():
            if modules[name] is stand_in:
                del modules[name]


class _Deferred(ModuleType):
    """Stands for a module until one of its attributes is used.

    importlib's LazyLoader does not serve, because each further `import` statement sets it off.
    """

    def __getattr__(self, attribute: str) -> Any:
        with _loading:
            if sys.modules.get(self.__name__) is self:
                del sys.modules[self.__name__]
            return getattr(importlib.import_module(self.__name__), attribute)
