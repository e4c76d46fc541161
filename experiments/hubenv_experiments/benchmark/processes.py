"""Jobs on local processes.

A `ProcessPoolExecutor` fails every job when one process is killed, waits for running jobs after
Ctrl-C, and leaves them training when its owner is killed. These processes do none of that.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

J = TypeVar("J")
R = TypeVar("R")


def on_processes(
    work: Callable[[J], R], jobs: Sequence[J], workers: int
) -> Generator[tuple[J, R | str], None, None]:
    """Start the jobs in order, and yield each as it ends with its result, or why it has none."""
    context = multiprocessing.get_context("spawn")  # Forking a process with threads can hang.
    waiting = deque(jobs)
    processes: dict[Any, Any] = {}
    busy: dict[Any, J] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pipe = next((each for each in processes if each not in busy), None)
                if pipe is None:
                    pipe, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,))
                    process.start()
                    processes[pipe] = process
                    theirs.close()
                busy[pipe] = waiting.popleft()
                with contextlib.suppress(OSError):  # A dead process is found out below.
                    pipe.send((work, busy[pipe]))
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    process = processes.pop(pipe)
                    process.join()
                    pipe.close()
                    result = (
                        f"its process ended with exit code {process.exitcode}. If memory ran "
                        "out, use fewer --workers."
                    )
                yield busy.pop(pipe), result
    finally:
        for pipe, process in processes.items():
            process.kill()
            process.join()
            pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the owner to handle.
    os.dup2(2, 1)  # Standard output is for the owner's results.
    for variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[variable] = "1"
    threading.Thread(target=_end_with_owner, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            work, job = pipe.recv()
            pipe.send(work(job))


def _end_with_owner() -> None:
    if owner := multiprocessing.parent_process():
        owner.join()
        os._exit(1)
