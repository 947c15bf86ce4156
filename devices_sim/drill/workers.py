"""Plays branches in order, on several cores if there are any."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from devices_sim.drill.branch import Branch
from devices_sim.drill.transcript import Transcript
from devices_sim.errors import SimulatorError

# The clean run feeds the workers, and cannot keep more than about so many busy.
MOST_DEFAULT_JOBS = 8
WAITING_FOR_EACH_JOB = 2


def default_jobs() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MOST_DEFAULT_JOBS)


def play_all(branches: Iterable[Branch], jobs: int) -> Generator[Transcript, None, None]:
    """Yield each branch's transcript. Only a few branches exist at a time."""
    if jobs == 1:
        yield from map(Branch.play, branches)
        return
    # Forking is not safe beside the progress bar's thread.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _watch_parent)
    waiting: deque[Future[Transcript]] = deque()
    try:
        for branch in branches:
            waiting.append(_submit(pool, branch))
            if len(waiting) > WAITING_FOR_EACH_JOB * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise SimulatorError("a worker was killed; if memory is short, try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _submit(pool: ProcessPoolExecutor, branch: Branch) -> Future[Transcript]:
    """A worker that starts here inherits the blocked signal, and so leaves Ctrl-C to us."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(branch.play)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _watch_parent() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
