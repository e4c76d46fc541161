"""A file's records under their headers, with the text around them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

from hubenv.base.errors import HubError, suggest
from hubenv.reading.numbers import (
    MISSING,
    Cell,
    CellError,
    is_number,
    may_be_thousands,
    proven_mark,
)
from hubenv.reading.result import MissingColumnError
from hubenv.reading.spelling import Ints, shape_of, spelled
from hubenv.reading.words import IDENTIFIER, plain

Sort = Literal["empty", "number", "date", "clock", "text"]
Row = Sequence[Cell]
Calendar = Literal["typical", "weekdays", "counted"]


@lru_cache(maxsize=4096)
def _sort_of_shape(shape: str) -> Sort:
    if shape.casefold() in MISSING or shape == "#DIV/0!":
        return "empty"
    if spellings := spelled(shape):
        return "date" if spellings[0].dated else "clock"
    return "number" if is_number(shape) else "text"


def sort_of(cell: Cell) -> Sort:
    """What a cell holds. A date may have a time of day; a clock is a time of day alone."""
    if isinstance(cell, str):
        return _sort_of_shape(shape_of(cell[:100]))
    return "number" if cell == cell else "empty"


def text_of(cell: Cell) -> str:
    """A cell as text, with whole numbers written as such."""
    if isinstance(cell, str):
        return cell
    return repr(cell).removesuffix(".0") if cell == cell else ""


@dataclass
class Known:
    """What a table's format or provider says about it. An option wins over it."""

    zone: str | None = None
    units: dict[int, str] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)
    """Defaults for `ReadOptions`."""
    ending: dict[int, str] = field(default_factory=dict)
    """The columns that are means over the step before each time, each with a note."""
    sampled_hours: float | None = None
    """How long after an interval's start its irradiance was taken."""
    calendar: Calendar | None = None
    """For times that the file does not hold: they are a `"typical"` year, one with the right
    `"weekdays"`, or were `"counted"` in equal steps from a start."""
    day_rows: bool = False
    """Whether each row was a day, so that the values have no header."""


@dataclass(eq=False)
class Table:
    """Records by column. A cell is text, or a float where the source has typed numbers."""

    names: list[str]
    columns: list[Sequence[Cell]]
    lines: Ints
    """The row of the file that each record is on."""
    subtitles: dict[int, str] = field(default_factory=dict)
    """What further header rows say about a column, usually its unit."""
    remarks: list[list[str]] = field(default_factory=list)
    """The rows above and below the records."""
    sections: Ints | None = None
    """How often the header has been repeated above each record."""
    mark: str | None = None
    """The decimal mark that the format implies, unless the cells prove another."""
    clocks: dict[int, dt.tzinfo] = field(default_factory=dict)
    """The zones of typed time columns."""
    notes: list[str] = field(default_factory=list)
    cut: tuple[int, str] | None = None
    """The column whose last cell was emptied since the file seems to stop within it, and a note."""
    known: Known = field(default_factory=Known)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints) -> "Table":
        """The table of just these records."""
        chosen = rows.tolist()
        columns: list[Sequence[Cell]] = [[each[row] for row in chosen] for each in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], sections=None)

    @contextmanager
    def blame(self, column: str | None = None, rows: Ints | None = None) -> Iterator[None]:
        """Name the file's row in the message about a cell. `rows` are the records in use."""
        try:
            yield
        except CellError as error:
            line = self.lines[error.row if rows is None else rows[error.row]]
            where = f", column '{column}'" if column else ""
            raise HubError(f"row {line}{where}: {error}") from None

    def title(self, column: int) -> str:
        """All header rows of a column."""
        return f"{self.names[column]} {self.subtitles.get(column, '')}".strip()

    def texts(self, column: int) -> list[str]:
        return [cell if isinstance(cell, str) else text_of(cell) for cell in self.columns[column]]

    def sample(self, column: int) -> list[Cell]:
        """Some of a column's cells that are not empty: from its start, and from all over."""
        cells = self.columns[column]
        some = [*cells[:120], *cells[120 :: len(cells) // 97 + 1]]
        filled = [cell for cell in some if sort_of(cell) != "empty"]
        return filled or [cell for cell in cells if cell and sort_of(cell) != "empty"][:120]

    @cached_property
    def sorts(self) -> list[Sort]:
        """What most of each column's cells hold."""
        found = [[sort_of(cell) for cell in self.sample(at)] for at in range(len(self.names))]
        return [max(sorted(set(each)), key=each.count, default="empty") for each in found]

    @cached_property
    def _proven_marks(self) -> set[str]:
        numeric = [at for at, sort in enumerate(self.sorts) if sort == "number"]
        return {mark for at in numeric if (mark := proven_mark(self.sample(at)))}

    def decimal(self, column: int) -> str | None:
        """The decimal mark for a column that proves none: that of the others, or of the format."""
        if marks := self._proven_marks:
            return min(marks) if len(marks) == 1 else None
        return None if may_be_thousands(self.columns[column]) else self.mark

    @cached_property
    def pairs(self) -> dict[str, str]:
        """The remarks as keys and values: side by side, one above the other, or "key: value"."""
        found: dict[str, str] = {}
        for row, below in zip(self.remarks, [*self.remarks[1:], []], strict=False):
            if len(row) > 2 and len(below) > 2:
                found |= {plain(key): value for key, value in zip(row, below, strict=False)}
        for row in self.remarks:
            if len(row) == 2:
                found[plain(row[0])] = row[1]
            elif len(row) == 1 and len(parts := re.split("[:=]", row[0], maxsplit=1)) == 2:
                found[plain(parts[0])] = parts[1].strip()
        return found

    @cached_property
    def prose(self) -> list[str]:
        """The remarks as lines of text."""
        return [", ".join(filter(None, row))[:2000] for row in self.remarks]

    def matches(self, name: str) -> list[int]:
        """The columns that `name` fits best: as written, then in any case, then without a unit."""
        every = range(len(self.names))
        bare = [re.sub(r"\s*[(\[].*", "", each) for each in self.names]
        for fold in (str.strip, _folded):
            for names in (self.names, [self.title(at) for at in every]):
                if found := [at for at in every if fold(names[at]) == fold(name)]:
                    return found
        return [at for at in every if _folded(bare[at]) == _folded(name)]

    def find(self, name: str) -> int:
        """The one column of this name. Among equal headers, "name #2" is the second."""
        found = self.matches(name)
        if not found and (numbered := re.fullmatch(r"(.*) #([1-9]\d{0,3})", name)):
            found = self.matches(numbered[1])[int(numbered[2]) - 1 :][:1]
        if not found and (place := re.fullmatch(r"column ([1-9]\d{0,3})", name)):
            found = list(range(len(self.names)))[int(place[1]) - 1 :][:1]
        if not found:
            raise MissingColumnError(f"there is no column '{name}'. {offer(name, self.labels)}")
        if len(found) > 1:
            choices = quoted(self.labels[at] for at in found)
            raise HubError(f"'{name}' fits several columns. Set column to one of {choices}.")
        return found[0]

    @cached_property
    def labels(self) -> list[str]:
        """A name for each column that `find` takes."""
        seen: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            seen.setdefault(name, []).append(at)
        return [
            name if len(seen[name]) == 1 else f"{name} #{seen[name].index(at) + 1}"
            for at, name in enumerate(self.names)
        ]

    def unfilled(self, row: int, besides: Sequence[int]) -> bool:
        """Whether a record has no value, but at most its time, labels and identifiers."""
        return all(
            sort_of(self.columns[at][row]) == "empty"
            for at, sort in enumerate(self.sorts)
            if sort == "number" and at not in besides and not IDENTIFIER.within(self.names[at])
        )


def show_row(row: Row) -> str:
    """A row for a message."""
    return " | ".join(map(text_of, row))[:100]


def quoted(names: Iterable[str]) -> str:
    """A list of names, which may themselves hold commas."""
    return ", ".join(f"'{name}'" for name in names)


def offer(name: str, names: Sequence[str]) -> str:
    """A sentence that offers the nearest of a file's names, or else all of them."""
    nearest = suggest(name, names)
    return f"Choose from: {quoted(names)}." if nearest.startswith("Choose") else nearest


def _folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).replace("[", "(").replace("]", ")")
    return re.sub(r"[\s_]+", "", text).casefold()
