"""Spreading work over threads. The kernel and the solver both release Python's lock."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from numbers import Integral

from hubenv.errors import HubError

MOST_THREADS = 256


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(threads: object) -> int:
    """A user's number of threads."""
    if not isinstance(threads, Integral) or not 1 <= int(threads) <= MOST_THREADS:
        raise HubError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}.")
    return int(threads)


def shared_pool() -> ThreadPoolExecutor:
    """This process's helpers. Environments own no threads, so they can be copied and forked."""
    return _pool_of(os.getpid())


@cache
def _pool_of(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="hubenv")
