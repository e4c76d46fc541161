"""Rows of measurements, their targets, and the table that shows them."""

import math
import operator
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

ALLOWANCE = 1.1
"""What "about ten times" and "the same" allow for noise."""

_RULES = {
    "at least": operator.ge,
    "at most": operator.le,
    "over": operator.gt,
    "under": operator.lt,
}

Target = tuple[Literal["at least", "at most", "over", "under"], float]


@dataclass(frozen=True)
class Row:
    """One figure, with a value from each repeat. A row without values says why in `note`."""

    what: str
    hub: str
    values: Sequence[float] = ()
    unit: str = "times"
    target: Target | None = None
    note: str = ""
    """The absolute figures behind a ratio, or why the row was skipped."""

    @property
    def verdict(self) -> str:
        """Whether the median meets the target."""
        if not self.values:
            return "skipped"
        if self.target is None:
            return ""
        rule, limit = self.target
        return "met" if _RULES[rule](statistics.median(self.values), limit) else "missed"

    def record(self) -> dict[str, Any]:
        """The row for a JSON file."""
        median = statistics.median(self.values) if self.values else None
        return asdict(self) | {"median": median, "verdict": self.verdict}

    def cells(self) -> list[str]:
        """The row for the table."""
        median = spread = target = ""
        if self.values:
            median = f"{typical(self.values)} {self.unit}".strip()
        if len(self.values) > 1:
            spread = f"{figure(min(self.values))} to {figure(max(self.values))}"
        if self.target is not None:
            target = f"{self.target[0]} {self.target[1]:g} {self.unit}".strip()
        repeats = str(len(self.values) or "")
        return [self.what, self.hub, median, spread, repeats, target, self.verdict, self.note]


def figure(value: float) -> str:
    """A number to three significant digits, without an exponent."""
    if value == 0:
        return "0"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.{max(2 - math.floor(math.log10(abs(rounded))), 0)}f}"


def typical(values: Iterable[float]) -> str:
    """The median, as a figure."""
    return figure(statistics.median(values))


def markdown(rows: Iterable[Row]) -> str:
    """The rows as a Markdown table."""
    head = ["what", "hub", "median", "min to max", "repeats", "target", "result", "detail"]
    return _table(head, (row.cells() for row in rows))


def summary(rows: Iterable[Row], hubs: Sequence[str]) -> str:
    """The manual's table: a column for each hub, no targets, and the range after each median.

    A figure of none of these hubs stands in the first column.
    """
    lines: dict[str, list[str]] = {}
    for row in rows:
        cells = lines.setdefault(row.what, [""] * len(hubs))
        _, _, median, spread, *_ = row.cells()
        cell = f"{median} ({spread})" if spread else median or row.note
        cells[hubs.index(row.hub) if row.hub in hubs else 0] = cell
    return _table(["what", *hubs], ([what, *cells] for what, cells in lines.items()))


def _table(head: list[str], body: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, ["---"] * len(head), *body])
