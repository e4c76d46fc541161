"""Tables in which a name from a user's file stays plain text: no formula, and no markup."""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real


def plain_cell(value: object) -> object:
    """Text that a spreadsheet would run gets an apostrophe in front. Anything else is kept."""
    if not isinstance(value, str):
        return value
    # Spreadsheets skip leading blanks, and some read full-width signs as the plain ones.
    first = next((c for c in unicodedata.normalize("NFKC", value) if _shows(c)), "")
    return f"'{value}" if first in tuple("=+-@") or value.startswith(("\t", "\r", "\n")) else value


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A CSV file's text. None and NaN are empty.

    For a DataFrame: `csv_text(frame.columns, frame.itertuples(index=False))`.
    """
    text = io.StringIO()
    # All text is quoted, so that a reader who splits at semicolons starts no cell inside a name.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(
            None if isinstance(cell, Real) and math.isnan(cell) else plain_cell(cell)
            for cell in row
        )
    return text.getvalue()


def plain_markdown(text: str) -> str:
    """Text that shows as it is in a Markdown table's cell, or within a line."""
    line = html.escape(" ".join(text.splitlines()), quote=False)
    return re.sub(r"[\\`*_\[\]|~$@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", line, flags=re.IGNORECASE)


def _shows(character: str) -> bool:
    return character.isprintable() and not character.isspace()
