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
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _begin_work)
    waiting: deque[Future[Transcript]] = deque()
    try:
        for branch in branches:
            waiting.append(pool.submit(branch.play))
            if len(waiting) > WAITING_FOR_EACH_JOB * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise SimulatorError("a worker was killed; if memory is short, try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _begin_work() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
