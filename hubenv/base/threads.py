"""Spreading work over threads. The kernel and the solver both release Python's lock."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import count, pairwise
from numbers import Integral
from queue import Empty, SimpleQueue
from threading import Lock, Thread, current_thread, main_thread
from typing import Any, TypeVar

from hubenv.base.errors import HubError

MOST_THREADS = 256
POLL_SECONDS = 0.05
"""Waiting is done in turns this long, since Ctrl-C does not end a wait on every system."""
Failure = TypeVar("Failure")
Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(threads: object) -> int:
    """A user's number of threads."""
    if not isinstance(threads, Integral) or not 1 <= int(threads) <= MOST_THREADS:
        raise HubError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}.")
    return int(threads)


def map_in_threads(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    threads: int,
    progress: Callable[[int, int], None] | None = None,
) -> list[Result]:
    """`work` for each item, for jobs that may be long. The earliest item's error is raised.

    After an error or Ctrl-C no job begins, those under way are stopped where they are
    `stoppable`, and it waits for them. A second Ctrl-C does not wait.
    """
    finished: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()
    turns, early, results = count(), {}, list[Result]()

    def take_turns(worker: _Worker) -> None:
        while not worker.stopped and (turn := next(turns)) < len(items):
            try:
                finished.put((turn, work(items[turn]), None))
            except BaseException as error:
                finished.put((turn, None, error))
                return

    workers = [_Worker(take_turns) for _ in range(min(threads, len(items)))]
    try:
        for worker in workers:
            worker.start()
        while len(results) < len(items):
            with suppress(Empty):
                turn, result, error = finished.get(timeout=POLL_SECONDS)
                early[turn] = result, error
            while len(results) in early:
                result, error = early.pop(len(results))
                if error:
                    raise error
                results.append(result)
                if progress:
                    progress(len(results), len(items))
    finally:
        for worker in workers:
            worker.stopped = True
        # A request to stop is lost if it comes just before the solver starts, so it is repeated.
        while busy := [worker for worker in workers if worker.is_alive()]:
            for worker in busy:
                worker.stop()
            busy[0].join(POLL_SECONDS)
    return results


def stoppable(run: Callable[[], object], stop: Callable[[], object]) -> None:
    """Call `run`, which Ctrl-C cannot reach in compiled code, but which `stop` ends early."""
    thread = current_thread()
    if thread is main_thread():
        map_in_threads(lambda _: stoppable(run, stop), [None], 1)
    elif not isinstance(thread, _Worker):
        run()
    else:
        thread.stop = stop
        try:
            if not thread.stopped:
                run()
        finally:
            thread.stop = lambda: None
        if thread.stopped:
            raise KeyboardInterrupt  # What was cut short must not pass for a result.


class _Worker(Thread):
    def __init__(self, target: Callable[["_Worker"], None]) -> None:
        super().__init__(target=target, args=[self], name="hubenv job", daemon=True)
        self.stopped = False
        self.stop: Callable[[], object] = lambda: None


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
