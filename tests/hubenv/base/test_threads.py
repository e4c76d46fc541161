import threading
import time

import numpy as np
import pytest

from hubenv.base.threads import first_failure, map_in_threads, shrinking_parts, stoppable


@pytest.mark.parametrize(
    ("size", "threads"),
    [(128, 2), (129, 2), (250, 2), (256, 2), (500, 4), (600, 8), (4096, 2), (65_537, 256)],
)
def test_parts_hold_each_item_once_in_even_rounds_that_end_small(size, threads):
    parts = [range(size)[part] for part in shrinking_parts(size, threads, 64)]
    assert [item for part in parts for item in part] == list(range(size))
    rounds = np.reshape([len(part) for part in parts], (-1, threads))
    assert rounds.min() >= 64
    assert np.ptp(rounds, axis=1).max() <= 1
    assert rounds[-1].max() <= 128


def test_a_free_thread_takes_the_parts_that_a_slow_one_cannot():
    parts, done, finished = shrinking_parts(4096, 2, 64), [], threading.Event()

    def work(part):
        if part == parts[0]:
            assert finished.wait(120)
        done.append(part)
        if part == parts[-1]:
            finished.set()

    assert first_failure(work, parts, 2) is None
    assert done == [*parts[1:], parts[0]]


def test_the_earliest_part_names_the_failure_even_if_it_ends_last():
    parts, finished = shrinking_parts(4096, 2, 64), threading.Event()

    def work(part):
        if part == parts[1]:
            assert finished.wait(120)
        if part == parts[-1]:
            finished.set()
        return part.start or None

    assert first_failure(work, parts, 2) == parts[1].start


def test_an_error_in_a_helper_thread_reaches_the_caller():
    caller, raised = threading.current_thread(), threading.Event()

    def work(part):
        if threading.current_thread() is caller:
            assert raised.wait(120)
        else:
            raised.set()
            raise MemoryError("no room")

    with pytest.raises(MemoryError, match="no room"):
        first_failure(work, shrinking_parts(4096, 2, 64), 2)


def test_no_helper_works_on_after_ctrl_c():
    caller, busy, interrupted = threading.current_thread(), threading.Event(), threading.Event()
    begun, done = [], []

    def work(part):
        if threading.current_thread() is caller:
            assert busy.wait(120)
            interrupted.set()
            raise KeyboardInterrupt
        begun.append(part)
        busy.set()
        assert interrupted.wait(120)
        time.sleep(0.05)
        done.append(part)

    parts = [slice(start, start + 1) for start in range(2000)]
    with pytest.raises(KeyboardInterrupt):
        first_failure(work, parts, 2)
    assert done == begun
    assert 1 <= len(done) < len(parts) - 1


def test_results_and_progress_come_in_the_order_of_the_items():
    last, seen = threading.Event(), []

    def work(item):
        assert item or last.wait(120)
        if item == 3:
            last.set()
        return -item

    assert map_in_threads(work, range(4), 2, lambda *done: seen.append(done)) == [0, -1, -2, -3]
    assert seen == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert map_in_threads(work, [], 2) == []


def test_an_error_stops_the_jobs_under_way_and_begins_no_more():
    busy, stopped, begun, finished = threading.Event(), threading.Event(), [], []

    def work(item):
        begun.append(item)
        if item == 0:
            assert busy.wait(120)
            raise MemoryError("no room")
        stoppable(lambda: (busy.set(), stopped.wait(120)), stopped.set)
        finished.append(item)

    with pytest.raises(MemoryError, match="no room"):
        map_in_threads(work, range(9), 2)
    assert (sorted(begun), finished, stopped.is_set()) == ([0, 1], [], True)
