"""Spreading work over threads. The kernel and the solver both release Python's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import count
from numbers import Integral
from typing import TypeVar

from hubenv.errors import HubError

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
    """`size` items in parts that end small, so that no thread waits long for a slower one."""
    parts, start = [], 0
    while left := size - start:
        length = left if left < 2 * least else max(left // (2 * threads), least)
        parts.append(slice(start, start + length))
        start += length
    return parts


def first_failure(
    work: Callable[[slice], Failure | None], parts: Sequence[slice], threads: int
) -> Failure | None:
    """Do `work` on each part, in whichever thread is free. Return the earliest part's failure."""
    failures: list[Failure | None] = [None] * len(parts)
    turns = count()

    def take_turns() -> None:
        while (turn := next(turns)) < len(parts):
            failures[turn] = work(parts[turn])

    running = [_shared_pool().submit(take_turns) for _ in range(threads - 1)]
    try:
        take_turns()
    finally:
        wait(running)
    for each in running:
        each.result()
    return next((each for each in failures if each is not None), None)


def _shared_pool() -> ThreadPoolExecutor:
    """This process's helpers. Environments own no threads, so they can be copied and forked."""
    return _pool_of(os.getpid())


@cache
def _pool_of(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="hubenv")
