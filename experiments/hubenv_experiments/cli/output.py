"""Results on standard output, as one JSON object or as text."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

Result = dict[str, Any]

MISSING = "-"


def emit(result: Result, show: Callable[[Result], None], *, as_json: bool) -> None:
    """Print a command's result: itself as JSON, or the text that `show` writes from it."""
    result = _plain(result)
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)
    else:
        show(result)


def _plain(value: Any) -> Any:
    """Python's own types throughout, with None for NaN and infinity, which JSON lacks."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str = "", *, bold: bool = False) -> None:
    """Print one line as it is. The terminal wraps it, so a command in it can be copied."""
    Console().print(Text(printable(line), style="bold" if bold else ""), soft_wrap=True)


def print_table(
    words: Mapping[str, Sequence[str]], figures: Mapping[str, Sequence[str]] | None = None
) -> None:
    """Print columns of words, which may wrap, and then columns of figures, which never do."""
    figures = figures or {}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in words:
        table.add_column(Text(printable(header)), overflow="fold", min_width=cell_len(header))
    for header, cells in figures.items():
        width = max(cell_len(cell) for cell in (header, *cells))
        table.add_column(Text(printable(header)), justify="right", no_wrap=True, min_width=width)
    for row in zip(*words.values(), *figures.values(), strict=True):
        table.add_row(*(Text(printable(cell)) for cell in row))
    # A file or a pipe has no width to fit, and a row on one line is easier to search.
    Console(width=None if sys.stdout.isatty() else 10_000).print(table, crop=False)


def amounts(values: Iterable[float | None], *, digits: int = 5, decimals: int = 2) -> list[str]:
    """Format a column alike, with at least `digits` significant ones in its largest entry.

    Hubs range from a house to a city, so no fixed number of decimals suits them all.
    """
    values = list(values)
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    if largest > 1e-9:  # anything smaller is a solver's rounding
        decimals = max(decimals, digits - 1 - math.floor(math.log10(largest)))
    return [MISSING if value is None else f"{value:z,.{decimals}f}" for value in values]


def physical_columns(rows: Sequence[Result]) -> dict[str, list[str]]:
    """The columns of CO2 and unserved energy, which need fewer digits than money does."""
    keys = {"CO2 kg": "co2_kg", "unserved kWh": "unserved_kwh"}
    if not any(row["co2_kg"] for row in rows):
        del keys["CO2 kg"]  # A hub without emission factors is not a hub without emissions.
    return {
        header: amounts((row[key] for row in rows), digits=3, decimals=0)
        for header, key in keys.items()
    }


def money(value: float | None, currency: str) -> str:
    return f"{amounts([value])[0]} {currency}".rstrip()


def percent(fraction: float | None, decimals: int = 1) -> str:
    return MISSING if fraction is None else f"{fraction:z.{decimals}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
