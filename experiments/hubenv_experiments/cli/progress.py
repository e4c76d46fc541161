"""Progress on standard error: a bar on a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console

from hubenv_experiments.formatting import printable

SECONDS_BETWEEN_LINES = 10.0
PARTS = 5
"""A log gets at most one line for each of these parts of a job, and none for the last."""


class Update(Protocol):
    def __call__(self, done: int, total: int, remark: str = "") -> None: ...


@contextmanager
def progress(label: str) -> Iterator[Update]:
    """Announce a slow job, and yield the function through which it reports."""
    label = printable(label)
    console = Console(stderr=True)
    if not console.is_interactive:
        yield _lines(label)
        return

    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=16),
        TextColumn("{task.fields[state]}", markup=False),
        TimeElapsedColumn(),
        console=console,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=None, state="")

        def update(done: int, total: int, remark: str = "") -> None:
            bar.update(task, completed=done, total=total, state=_state(done, total, remark))

        yield update


def _lines(label: str) -> Update:
    print(f"{label} ...", file=sys.stderr, flush=True)
    last, told = time.monotonic(), 0

    def update(done: int, total: int, remark: str = "") -> None:
        nonlocal last, told
        part = PARTS * done // max(total, 1)
        if told < part < PARTS and time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last, told = time.monotonic(), part
            print(f"  {_state(done, total, remark)}", file=sys.stderr, flush=True)

    return update


def _state(done: int, total: int, remark: str) -> str:
    return f"{done / max(total, 1):.0%}" + (f", {remark}" if remark else "")
