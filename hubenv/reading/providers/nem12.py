"""NEM12, the format of Australian meters: a row 200 for each channel, and a 300 for each day."""

import datetime as dt
import re

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading.numbers import Cell
from hubenv.reading.table import Known, Table, show_row, text_of
from hubenv.reading.text import Grid

Record = tuple[int, str, Cell, bool]
"""An interval's row in the file, its span, its value, and whether that is an estimate."""


def is_nem12(grid: Grid) -> bool:
    """Some networks leave the first row, 100, out."""
    return any(
        (text_of(row[0]), text_of(below[0])) == ("200", "300") and len(row) > 8
        for row, below in zip(grid.rows[:10], grid.rows[1:11], strict=False)
    )


def read(grid: Grid) -> list[Table]:
    """A table for each channel, named by its suffix such as E1, and by its meter if need be."""
    channels: dict[tuple[str, str, str], list[Record]] = {}
    records: list[Record] = []
    minutes = count = 0
    for line, row in zip(grid.lines, grid.rows, strict=True):
        cells = [text_of(cell) for cell in row]
        try:
            if cells[0] == "200":
                records = channels.setdefault((cells[1], cells[4], cells[7].lower()), [])
                minutes = int(cells[8])
                count = 1440 // minutes
            elif cells[0] == "300":
                quality = cells[2 + count]
                if not re.fullmatch(r"[AEFNSV]\d*", quality):
                    raise ValueError
                day = dt.datetime.strptime(cells[1], "%Y%m%d").date()
                for at, value in enumerate(row[2 : 2 + count]):
                    start, end = (divmod(each * minutes, 60) for each in (at, at + 1))
                    span = "{} {:02}:{:02} to {:02}:{:02}".format(day, *start, *end)
                    records.append(_rated((line, span, value, False), quality))
            elif cells[0] == "400":  # The quality of some of that day's intervals.
                if not 1 <= int(cells[1]) <= int(cells[2]) <= count:
                    raise ValueError
                for at in range(int(cells[1]) - 1 - count, int(cells[2]) - count):
                    records[at] = _rated(records[at], cells[3])
        except (ValueError, IndexError, ZeroDivisionError):
            raise HubError(
                f"row {line}: '{show_row(row)}' is not a whole NEM12 record {cells[0]}, or does "
                "not fit its channel's interval length. Export the file again."
            ) from None
    several = len({meter for meter, _, _ in channels}) > 1
    return [
        _table(f"{meter} {suffix}" if several else suffix, unit, records)
        for (meter, suffix, unit), records in channels.items()
        if records
    ]


def _rated(record: Record, quality: str) -> Record:
    """Quality N means that there is no data, and its values are written as 0."""
    line, span, value, _ = record
    return line, span, "" if quality.startswith("N") else value, quality.startswith(tuple("EFS"))


def _table(name: str, unit: str, records: list[Record]) -> Table:
    lines, spans, values, estimated = zip(*records, strict=True)
    notes = [f"{sum(estimated)} values are estimates or substitutes."] * any(estimated)
    # The market's clock has no summer time, in any state.
    known = Known("+10:00", {1: unit.replace("wh", "Wh").replace("mW", "MW")})
    known.options["cumulative"] = False
    columns = [spans, values]
    return Table(["time", name], [*columns], np.array(lines), mark=".", notes=notes, known=known)
