"""Results on standard output, as one JSON object or as text.

Outside a terminal, a slow job prints its name and at most four more lines. Text is rounded, shows a
figure that does not exist as `-`, and leaves out the CO2 column when it is zero throughout.
"""

import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hubenv_experiments.formatting import Result, printable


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
