"""SMA's loggers head each column with its device, its channel, its type and its unit."""

from hubenv.reading.table import text_of
from hubenv.reading.text import Grid

_TYPES = {"analog", "counter", "status", ""}


def shorten_header(grid: Grid) -> None:
    """Leave the channels as the names, and the units below them."""
    rows = [[text_of(cell) for cell in row] for row in grid.rows[:20]]
    for at, (names, types, units) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if "yy" in units[0].lower() and not names[0] and set(map(str.lower, types)) <= _TYPES:
            for column, kind in enumerate(types[: len(units)]):
                if kind.lower() == "counter":  # A running total, which that word shows.
                    units[column] = f"[{units[column].strip('[]')}] counter"
            grid.rows[at + 1 : at + 3] = [f"time {units[0]}", *names[1:]], ["", *units[1:]]
            return
