import threading

import pytest

from hubenv.threads import first_failure, shrinking_parts


@pytest.mark.parametrize("threads", [2, 3, 256])
@pytest.mark.parametrize("size", [64, 127, 128, 129, 200, 4096, 65_537])
def test_parts_hold_each_item_once_and_none_is_too_small(size, threads):
    parts = [range(size)[part] for part in shrinking_parts(size, threads, 64)]
    assert [item for part in parts for item in part] == list(range(size))
    assert min(map(len, parts)) >= 64
    assert len(parts) >= min(threads, size // 64)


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
