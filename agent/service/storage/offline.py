"""Opens the saved state between two runs of the agent, for `hubtrust learn`."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from agent.engine import Engine
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import FILE_NAME, Store, StoreDamagedError, StoreRefusedError
from agent.settings import Settings


@contextlib.contextmanager
def stopped_engine(settings: Settings) -> Iterator[Engine]:
    """Yield the saved engine, and save it if the block ends well. Raises StoreRefusedError."""
    store = Store(settings.state_folder)
    is_new = not store.folder.exists()
    try:
        _claim(store)
        persistence = Persistence(settings, store, Engine, time.time())
        if problem := persistence.save_problem or persistence.damage:
            raise StoreRefusedError(problem)
        yield persistence.engine
        persistence.save_between_runs()
        if persistence.save_problem is not None:
            raise StoreRefusedError(f"{persistence.save_problem}; nothing was learned")
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                store.folder.rmdir()
        raise
    finally:
        _leave_to_owner(store.folder)
        store.release()


def _leave_to_owner(folder: Path) -> None:
    """Files made under sudo would be closed to the agent's own user."""
    with contextlib.suppress(OSError):
        owner = folder.stat()
        for path in folder.glob(f"{FILE_NAME}*") if os.geteuid() == 0 else ():
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _claim(store: Store) -> None:
    try:
        store.claim()
    except StoreRefusedError:
        raise StoreRefusedError(
            f"an agent is using the state folder {store.folder}; stop it, learn, and start it again"
        ) from None
    except OSError as error:
        raise StoreRefusedError(
            f"cannot use the state folder {store.folder}: {error.strerror}"
        ) from None
    try:
        store.load()
    except StoreDamagedError as error:
        raise StoreRefusedError(
            f"{store.path} is corrupt ({error}) and was left as it is; restore a backup, or run "
            "the agent once, which sets it aside"
        ) from None
