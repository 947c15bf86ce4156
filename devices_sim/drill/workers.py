"""Plays branches or trials in order, on several cores if there are any."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Protocol, TypeVar

from devices_sim.errors import SimulatorError

# The clean run feeds the workers, and cannot keep more than about so many busy.
MAX_DEFAULT_JOBS = 8
WAITING_FOR_EACH_JOB = 2

Result = TypeVar("Result", covariant=True)


class Playable(Protocol[Result]):
    def play(self) -> Result: ...


def default_jobs() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_DEFAULT_JOBS)


def play_all(tasks: Iterable[Playable[Result]], jobs: int) -> Generator[Result, None, None]:
    """Yield each task's result. Only a few tasks exist at a time."""
    if jobs == 1:
        yield from (task.play() for task in tasks)
        return
    # Forking is not safe beside the progress bar's thread.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _watch_parent)
    waiting: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            waiting.append(_submit(pool, task))
            if len(waiting) > WAITING_FOR_EACH_JOB * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise SimulatorError("a worker was killed; if memory is short, try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _submit(pool: ProcessPoolExecutor, task: Playable[Result]) -> Future[Result]:
    """A worker that starts here inherits the blocked signal, and so leaves Ctrl-C to us."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(task.play)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _watch_parent() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
