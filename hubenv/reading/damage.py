"""Rows of a text whose cells have slipped under other headers, or that were cut off."""

import re
from collections import Counter
from itertools import pairwise

from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.spelling import shape_of
from hubenv.reading.table import Row, show_row, sort_of, text_of
from hubenv.reading.text import Grid
from hubenv.reading.wide import interval_columns

RARE = 0.02
"""Short rows up to this share, or a single one, are damage. More are a habit of the writer."""
WITNESSES = 10
"""So many numbers above a last one show how the column is written."""
_DATE_PARTS = (words.YEAR, words.MONTH, words.DAY, words.HOUR, words.MINUTE, words.PERIOD)


def check_widths(grid: Grid, records: list[int], names: list[str], width: int) -> list[str]:
    """Refuse rows whose cells may stand under the wrong headers, and note lesser doubts.

    `width` is that of the header, or 0 if there is none.
    """
    if grid.separator is None:  # A workbook's cells have their places.
        return []
    usual = Counter(grid.widths[at] for at in records).most_common(1)[0][0]
    if not width and grid.separator == ",":
        _refuse_split(grid, records, names, usual)
    elif width:
        _refuse_long(grid, [at for at in records if len(grid.rows[at]) > width], names, width)
        _refuse_split(grid, records, names, max(width, usual))
    short = _short_rows(grid, records, max(usual, width))
    if not short:
        return []
    first = f"row {grid.lines[short[0]]}: '{show_row(grid.rows[short[0]])}'"
    # Where a row is a day, the one on which summer time begins is short.
    if len(short) <= max(RARE * len(records), 1) and not interval_columns(names)[1]:
        raise HubError(
            f"{first} has fewer cells than other rows, so its values may stand under the wrong "
            "headers. Add a separator for each cell that is missing, or delete the row."
        )
    return [f"{len(short)} rows are short, and were taken to lack their last cells. See {first}."]


def _refuse_long(grid: Grid, long: list[int], names: list[str], width: int) -> None:
    """A text beyond the header is harmless where no separator can have been mistaken."""
    for at in long:
        row = grid.rows[at]
        beyond = any(sort_of(cell) == "number" for cell in row[width:])
        doubtful = grid.separator == " " or (grid.separator == "," and _may_be_split(row, names))
        if doubtful or beyond:
            raise _too_long(grid, at, names, width)


def _refuse_split(grid: Grid, records: list[int], names: list[str], width: int) -> None:
    """The cell that a split number pushes beyond the header may be an empty one."""
    filled = Counter(len(grid.rows[at]) for at in records).most_common(1)[0][0]
    for at in records if grid.separator == "," else ():
        row = grid.rows[at]
        if grid.widths[at] > width and len(row) > filled and _may_be_split(row, names):
            raise _too_long(grid, at, names, width)


def _too_long(grid: Grid, at: int, names: list[str], width: int) -> HubError:
    others = "the header has" if names else "other rows have"
    return HubError(
        f"row {grid.lines[at]}: '{show_row(grid.rows[at])}' has {grid.widths[at]} cells, but "
        f"{others} {width}. Name every column, and quote numbers that hold the separator."
    )


def _may_be_split(row: Row, names: list[str]) -> bool:
    """Whether two cells could be one number with a decimal or a thousands comma."""
    return any(
        re.fullmatch(r"[-+]?\d+,(\d+|\d{3}\.\d+)", f"{left},{right}")
        and not (at < len(names) and _is_whole(str(left), names[at]))
        for at, (left, right) in enumerate(pairwise(row))
    )


def _is_whole(cell: str, name: str) -> bool:
    """Times and identifiers have no decimals and no thousands."""
    timed = words.TIME.within(name) if len(cell) >= 8 else any(p.are(name) for p in _DATE_PARTS)
    return timed or words.plain(name).rpartition(" ")[2] == "id"


def _short_rows(grid: Grid, records: list[int], width: int) -> list[int]:
    """The rows that look like a whole one with a cell taken out, and a number moved left."""
    width = min(width, max(grid.widths[at] for at in records))
    whole = grid.rows[next(at for at in records if grid.widths[at] >= width)]
    found = []
    for at in records:
        row = grid.rows[at]
        if grid.widths[at] >= width:
            whole = row
        elif len(row) < len(whole) and not (grid.unended and at == len(grid.rows) - 1):
            sorts = [sort_of(cell) for cell in row]
            if "number" in sorts[1:] and sorts[-1] in (sort_of(whole[-1]), "empty"):
                found.append(at)
    return found


def drop_cut_cell(grid: Grid, records: list[int]) -> tuple[int, str] | None:
    """Empty the text's last cell if it seems to be part of a number. Give its place and a note."""
    *above, last = records
    if not (grid.unended and above and last == len(grid.rows) - 1):
        return None
    row = grid.rows[last]
    cell, column = text_of(row[-1]), len(row) - 1
    if not column or not re.fullmatch(r"[-+]?\d[\d.,]*([eE][-+]?\d*)?", cell):
        return None
    cells = (grid.rows[at][column] for at in above if column < len(grid.rows[at]))
    numbers = [text_of(each) for each in cells if sort_of(each) == "number"]
    short = grid.widths[last] < min(grid.widths[at] for at in above[-WITNESSES:])
    if not numbers or not (short or (len(numbers) >= WITNESSES and _is_stub(cell, numbers))):
        return None
    grid.rows[last] = [*row[:-1], ""]
    note = f"The file seems to be cut off in row {grid.lines[last]}, so '{cell}' was left out."
    return column, f"{note} If it is whole, end that row with a line break."


def _is_stub(cell: str, numbers: list[str]) -> bool:
    """Whether a number ends sooner than any other in its column, and may have gone on."""
    shape = shape_of(cell).lstrip("-+")
    # A 98 after 104 is no part of 980, which would be over five times the latest numbers.
    if shape.isdigit() and 2 * _digits(cell) > max(map(_digits, numbers[-WITNESSES:])):
        return False
    others = {shape_of(each).lstrip("-+") for each in numbers}
    if not any(re.search("[.,]", each) for each in (shape, *others)):
        return cell != "0" and len(shape) < min(map(len, others))
    return _tail(shape) < min(map(_tail, others))


def _digits(number: str) -> float:
    """The number that is left without the sign and the marks."""
    return float(re.sub("[^0-9]", "", number) or 0)


def _tail(shape: str) -> int:
    """The length of a number from its last mark on."""
    return len(re.sub(r"^.*(?=[.,])|^[^.,]*$", "", shape))
