"""Jobs on a Dask cluster. Jobs and results travel as values, so no file system is shared."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from hubenv import HubError
from hubenv.base.extras import require

J = TypeVar("J")
R = TypeVar("R")


def connect(address: str) -> Any:
    """A client of the scheduler at this address, for use in `with`."""
    distributed = require("distributed", "dask")
    if not address.strip():
        raise HubError("--scheduler is empty. Give an address, as in tcp://HOST:8786.")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise HubError(
            f"cannot reach a Dask scheduler at '{address}': {error}. Give the address that the "
            "scheduler printed, as in tcp://HOST:8786."
        ) from None


def on_cluster(
    work: Callable[[J], R], jobs: Sequence[J], client: Any
) -> Generator[tuple[J, R | str], None, None]:
    """Yield each job as it ends, with its result or why it has none. Earlier jobs go first.

    The scheduler gives a lost worker's jobs to another.
    """
    futures = {
        client.submit(work, job, pure=False, priority=-place): job for place, job in enumerate(jobs)
    }
    for future in require("distributed", "dask").as_completed(list(futures), loop=client.loop):
        try:
            result = future.result()
        except (Exception, CancelledError) as error:
            result = f"the cluster could not run it: {type(error).__name__}: {error}"
        future.release()  # Or a worker's later death would have it run again.
        yield futures.pop(future), result
