"""Keeps libraries from loading what a hub never uses, which would be a tenth of its memory.

Neither way takes anything away: a module that is asked for later is loaded as usual.
"""

import importlib
import sys
import threading
from types import ModuleType
from typing import Any

# Libraries import these at once, for coroutines and for TLS.
DEFERRED = ("asyncio",)
# These use another module if it is there, and do as well without it.
OPTIONAL = {
    "structlog": ("rich", "greenlet"),  # coloured tracebacks, and context for greenlets
}

_loading = threading.RLock()


def import_sparingly() -> None:
    """Call this before anything imports the libraries."""
    for name in DEFERRED:
        sys.modules.setdefault(name, _Deferred(name))
    for name, extras in OPTIONAL.items():
        _import_without(name, [extra for extra in extras if extra not in sys.modules])


def _import_without(name: str, extras: list[str]) -> None:
    # None in the place of a module makes its import fail.
    modules: dict[str, Any] = sys.modules
    modules.update(dict.fromkeys(extras))
    try:
        importlib.import_module(name)
    finally:
        for extra in extras:
            del modules[extra]


class _Deferred(ModuleType):
    """Stands for a module until one of its attributes is used.

    importlib's LazyLoader does not serve, because each further `import` statement sets it off.
    """

    def __getattr__(self, attribute: str) -> Any:
        with _loading:
            if sys.modules.get(self.__name__) is self:
                del sys.modules[self.__name__]
            return getattr(importlib.import_module(self.__name__), attribute)
