"""Numbers as people write them: decimal commas, thousands marks, signs and marks for missing."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.reading.spelling import shape_of

Cell = str | float

_BLANKS = "|-|--|---|\u2013|\u2014|.|..|?|*|na|n/a|n.a.|n/e|n/v|n.v.|k.a.|nd|n/d|nan|nat|<na>|null"
_EXCUSES = "none|nil|missing|no data|unknown|unavailable|#n/a|#nv|#value!|#wert!|#div/0!|#ref!"
MISSING = frozenset(f"{_BLANKS}|{_EXCUSES}".split("|"))
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+\u2212\u2013])? ?(?P<before>[$€£¥])? ?(?P<inner>-)?"
    r"(?P<digits>(?:\d{1,3}(?:[ '\u2019]\d{3})+(?!\d)|\d|[.,](?=\d))[\d.,]*)"
    r"(?P<power>[eE][-+]?\d+)?"
    r"(?P<minus>-)?(?: ?(?P<after>(?:[^\W\d_]|[%°$€£¢])[^\s()]{0,11}))?(?(open)\))"
)
_WITH = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_PLAIN = re.compile(r"[-+]?(?:0+\.?0*|\.0+)(?:[eE][-+]?0+)?")
_GROUPING = str.maketrans("", "", " '\u2019")


class Percentage(float):
    """A workbook's cell that holds 0.35 and shows 35%."""


class CellError(HubError):
    """A fault in one cell. The table adds the row's number."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


@lru_cache(maxsize=4096)
def is_number(shape: str) -> bool:
    """Whether cells of this shape are numbers, perhaps with a unit."""
    match = _NUMBER.fullmatch(shape) if len(shape) < 60 else None
    return match is not None and "0" not in (match["after"] or "")[:-1]


def _marks(cell: Cell) -> list[str]:
    """The decimal marks with which a cell is a number."""
    match = _NUMBER.fullmatch(cell) if isinstance(cell, str) and len(cell) < 60 else None
    digits = match["digits"].translate(_GROUPING) if match else "x"
    return [mark for mark, pattern in _WITH.items() if pattern.fullmatch(digits)]


def proven_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if (
            isinstance(cell, str)
            and ("." in cell or "," in cell)
            and len(mark := _marks(cell)) == 1
        ):
            return mark[0]
    return None


def may_be_thousands(cells: Sequence[Cell]) -> bool:
    """Whether points stand beside whole numbers as thousands marks do: 910, then 1.170."""
    texts = [cell.lstrip("-+") for cell in cells if isinstance(cell, str)]
    pointed = [text for text in texts if "." in text]
    whole = [float(text) for text in texts if text.isdecimal()] if pointed else []
    # Whoever writes 1.170 for a fraction writes 9.000 as well.
    least = 1 if any(text.endswith("0") for text in pointed) else 100
    return least <= max(whole, default=0) < 1000


def read_numbers(
    cells: Sequence[Cell], decimal: str | None, elsewhere: Callable[[], str | None]
) -> tuple[Array, str | None]:
    """The values of a column, and the unit that its cells carry.

    `elsewhere` gives the decimal mark of the rest of the file, for a column that proves none.
    """
    if not decimal and re.fullmatch(r"[-+](0\d{3}|9999),\d", str(cells[0])):
        # Weather archives pack tenths and a quality code into one cell.
        raise CellError(0, f"'{cells[0]}' may be a value and a code. If it is not, set decimal.")
    if set(map(type, cells)) == {float} and not np.isinf(typed := np.array(cells)).any():
        return typed, None
    mark = decimal or proven_mark(cells) or elsewhere()
    if (quick := _plain_numbers(cells, mark)) is not None:
        return quick, None
    values = np.full(len(cells), np.nan)
    simple: dict[str, bool] = {}
    unit: str | None = None
    carrying = []
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            values[row] = cell
            continue
        shape = shape_of(cell)
        if shape not in simple:
            simple[shape] = bool(_PLAIN.fullmatch(shape)) and (mark == "." or "." not in shape)
        if simple[shape]:
            values[row] = float(cell)
        elif cell.casefold() not in MISSING:
            values[row], carried = _value(row, cell, mark)
            if carried and unit not in (None, carried):
                raise CellError(row, f"'{cell}' is in another unit than the rows in {unit}.")
            unit = carried or unit
            carrying += [row] if carried else []
    if 0 < len(carrying) < np.count_nonzero(np.nan_to_num(values)) / 2:
        row = carrying[0]
        raise CellError(row, f"'{cells[row]}' has letters that most rows lack. Fix the cell.")
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise CellError(row, f"'{cells[row]}' is not a finite number. Fix or empty the cell.")
    return values, unit


def _plain_numbers(cells: Sequence[Cell], mark: str | None) -> Array | None:
    """The values of a column of nothing but digits, signs and decimal marks, at one go."""
    try:
        text = "\n".join(cast("Sequence[str]", cells))
        if re.search(rf"[^-0-9\n{mark or ''}]", text):
            return None
        values = np.array([cell or "nan" for cell in text.replace(",", ".").split("\n")], float)
    except (TypeError, ValueError):
        return None
    return values if len(values) == len(cells) and not np.isinf(values).any() else None


def _value(row: int, cell: str, mark: str | None) -> tuple[float, str]:
    match = _NUMBER.fullmatch(cell) if is_number(shape_of(cell)) else None
    marks = _marks(cell)
    if not match or not marks:
        raise CellError(row, f"'{cell[:60]}' is not a number. Fix or empty the cell.")
    digits = match["digits"].translate(_GROUPING)
    if mark is None and not digits.isdigit():
        raise CellError(
            row,
            f"in '{cell}' the mark may set off decimals or thousands, and no other cell tells. "
            'Set decimal to "." or ",".',
        )
    if mark is not None and mark not in marks:
        raise CellError(
            row,
            f"'{cell}' is not a number with the decimal mark '{mark}', which the column is read "
            "with. Fix the cell, or set decimal.",
        )
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    negative = match["open"] or match["inner"] or match["minus"] or (match["sign"] or "+") != "+"
    value = float(digits + (match["power"] or ""))
    return -value if negative else value, (match["before"] or "") + (match["after"] or "")
