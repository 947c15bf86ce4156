"""Checks the state folder without writing to it, and without taking any lock."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from agent.service.diagnosis.findings import STATE, Finding
from agent.service.storage.store import (
    FILE_NAME,
    Saved,
    Store,
    StoreDamagedError,
    StoreRefusedError,
    copy_state,
)
from agent.wording import counted, listing

# A save needs room for the new state and for the journal of the old one.
LEAST_FREE_BYTES = 2_000_000
LITTLE_FREE_BYTES = 50_000_000
COPY_ATTEMPTS = 5
ELSEWHERE = "or choose another folder with --state-dir"


def check_state(folder: Path) -> Iterator[Finding]:
    try:
        yield from _check(folder)
    except OSError as error:
        yield STATE.failed(
            f"cannot read {error.filename or folder}: {error.strerror}",
            f"Run the doctor with sudo or as the agent's user, {ELSEWHERE}",
        )


def _check(folder: Path) -> Iterator[Finding]:
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        yield STATE.failed(f"{nearest} is not a folder", f"Move it away, {ELSEWHERE}")
        return
    file = folder / FILE_NAME
    problems = [*_check_writable(nearest, file), *_check_room(nearest, file)]
    yield from problems
    if file.exists():
        yield _check_file(file)
    elif not problems:
        yield STATE.ok(f"{folder} {'is writable' if nearest == folder else 'can be created'}")
    if aside := sorted(path.name for path in folder.glob(f"{FILE_NAME}.corrupt-*[0-9]")):
        yield STATE.warning(
            f"{folder} holds corrupt state that was set aside: {listing(aside)}",
            "Check the SD card and the power supply, then delete what was set aside",
        )


def _check_writable(folder: Path, file: Path) -> Iterator[Finding]:
    if os.statvfs(folder).f_flag & os.ST_RDONLY:
        yield STATE.failed(
            f"{folder} is on a read-only disk",
            f"Look for disk errors with dmesg and mount it writable, {ELSEWHERE}",
        )
        return
    for path in (folder, file):
        if path.exists() and not os.access(path, os.W_OK):
            yield STATE.failed(
                f"{path} is not writable",
                f"Run the doctor as the agent's user, correct the permissions, {ELSEWHERE}",
            )
            return
    # Root may write anywhere, but the agent's own user cannot use what a run as root left.
    if file.exists() and file.stat().st_uid == 0 != folder.stat().st_uid:
        yield STATE.failed(
            f"{file} belongs to root, unlike its folder", f"chown -R --reference={folder} {folder}"
        )


def _check_room(folder: Path, file: Path) -> Iterator[Finding]:
    free = shutil.disk_usage(folder).free
    needed = LEAST_FREE_BYTES + (2 * file.stat().st_size if file.exists() else 0)
    if free < needed + LITTLE_FREE_BYTES:
        report = STATE.failed if free < needed else STATE.warning
        yield report(
            f"the disk of {folder} has only {free / 1e6:.1f} MB free",
            "Free some space; on a full disk the agent goes on scoring, but cannot save",
        )


def _check_file(file: Path) -> Finding:
    # A reader's lock on the file itself could make a running agent's save fail.
    with tempfile.TemporaryDirectory() as scratch:
        copy = Store(Path(scratch))
        if not any(copy_state(file, copy.folder) for _ in range(COPY_ATTEMPTS)):
            return STATE.ok(f"{file} is being saved all the time, so its content was not checked")
        try:
            return STATE.ok(f"{file} is sound{_summary(copy.load())}")
        except StoreRefusedError as error:
            return STATE.failed(
                str(error).replace(str(copy.path), str(file)), "The agent will not start on it"
            )
        except StoreDamagedError as error:
            return STATE.failed(
                f"{file} is corrupt: {error}",
                "Restore a backup, or start the agent, which sets it aside and begins unknown",
            )


def _summary(saved: Saved) -> str:
    return f", and holds {counted(len(saved.alerts), 'alert')}" if saved.alerts else ""
