"""The sizes above which an input is refused, before memory is spent on it."""

from hubenv.base.errors import HubError

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000
ROWS = 2_000_000
CELLS = 20_000_000
INTERVALS = 5_000_000


def within(count: int, limit: int, what: str) -> None:
    """Refuse a `count` of `what` that is above its limit."""
    if count > limit:
        raise HubError(
            f"{count:,} {what} are more than the limit of {limit:,}. "
            "Export a shorter span or fewer columns."
        )


def table_fits(rows: int, columns: int) -> None:
    """Refuse a table with too many rows or cells."""
    within(rows, ROWS, "rows")
    within(rows * columns, CELLS, "cells")
