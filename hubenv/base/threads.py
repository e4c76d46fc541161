"""Spreading work over threads. The kernel and the solver both release Python's lock."""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count, pairwise
from numbers import Integral
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

from hubenv.base.errors import HubError

MOST_THREADS = 256
Failure = TypeVar("Failure")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(threads: object) -> int:
    """A user's number of threads."""
    if not isinstance(threads, Integral) or not 1 <= int(threads) <= MOST_THREADS:
        raise HubError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}.")
    return int(threads)


def shrinking_parts(size: int, threads: int, least: int) -> list[slice]:
    """`size` items in rounds of one equal part for each thread, each round half of what is left.

    The last parts are small, down to `least`, so that no thread waits long for a slower one.
    """
    edges = [0]
    while left := size - (start := edges[-1]):
        share = left if left < 2 * threads * least else left // 2
        edges += [start + share * (part + 1) // threads for part in range(threads)]
    return [slice(*pair) for pair in pairwise(edges)]


def first_failure(
    work: Callable[[slice], Failure | None], parts: Sequence[slice], threads: int
) -> Failure | None:
    """Do `work` on each part, in whichever thread is free. Return the earliest part's failure.

    No work goes on afterwards, even if an error or Ctrl-C leaves some parts undone.
    """
    failures: list[Failure | None] = [None] * len(parts)
    errors: list[BaseException] = []
    turns, stopped = count(), False
    at_work = [Lock() for _ in range(threads - 1)]

    def take_turns() -> None:
        while not stopped and (turn := next(turns)) < len(parts):
            failures[turn] = work(parts[turn])

    def help_out(helper: int) -> None:
        with at_work[helper]:
            try:
                take_turns()
            except BaseException as error:
                errors.append(error)

    def wait_for_helpers() -> None:
        for lock in at_work:
            with lock:
                pass

    try:
        _helpers_of(os.getpid()).offer([partial(help_out, each) for each in range(threads - 1)])
        take_turns()
        wait_for_helpers()
    finally:
        stopped = True
        wait_for_helpers()  # Ctrl-C may have cut the first wait short.
    if errors:
        raise errors[0]
    return next((each for each in failures if each is not None), None)


class _Helpers:
    """A process's threads. Environments own none, so they can be copied and forked.

    Not a `ThreadPoolExecutor`: Ctrl-C in its `submit` can leave a lock held, and it then hangs.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._started = 0

    def offer(self, jobs: Sequence[Callable[[], None]]) -> None:
        while self._started < len(jobs):
            Thread(target=self._serve, name="hubenv", daemon=True).start()
            self._started += 1
        for job in jobs:
            self._jobs.put(job)

    def _serve(self) -> None:
        while True:
            self._jobs.get()()


@cache
def _helpers_of(process: int) -> _Helpers:
    return _Helpers()
