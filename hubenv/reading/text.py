"""From the bytes of a text file to rows of cells: its encoding and its separator."""

import codecs
import csv
import io
import re
from dataclasses import dataclass, field

from hubenv.base.errors import HubError
from hubenv.reading import limits
from hubenv.reading.table import Row, sort_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The rarer mark comes first: a file with semicolons may well have commas in its numbers.
_SEPARATORS = "\t;|, "
_UNSEEN = {"\r\n": "\n", "\r": "\n", "\xa0": " ", "\u202f": " ", "\u2009": " "} | dict.fromkeys(
    "\ufeff\u200b\u200e\u200f\x1a", ""
)


@dataclass
class Grid:
    """The rows of a file that are not empty."""

    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    separator: str | None = None
    widths: list[int] = field(default_factory=list)
    """In a text, each row's number of cells with the empty ones at its end."""
    unended: bool = False
    """Whether a text stops at a cell of its last row, without a line break."""


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be inferred."""
    notes = []
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding:
        try:
            data.decode(encoding := "utf-8")
        except UnicodeDecodeError:
            fixed = data.decode("utf-8", "replace")
            if 0 < fixed.count("\ufffd") < len(re.findall("[^\0-\x7f\ufffd]", fixed)):
                return decode(fixed.encode(), "utf-8")[0], ["A few bytes are not UTF-8."]
            encoding = _code_page(data)
            notes.append(f"The text is not UTF-8 and was read as {encoding} (key: encoding).")
    try:
        text = data.decode(encoding)
    except (LookupError, ValueError) as error:
        raise HubError(f"cannot be read as {encoding} text ({error}). Set encoding.") from None
    if "\0" in text:
        text = re.sub(r'(?<=[^\W\d])\0{1,256}(?=[,;\t"\r\n])', "", text.rstrip("\0"))  # Padded text
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise HubError(f"row {line} has a zero byte: the file is damaged, or is not text.")
    return tidy(text), notes


def tidy(text: str) -> str:
    """Text with one kind of line end and of space, and without invisible marks."""
    for old, new in _UNSEEN.items():
        text = text.replace(old, new)
    return text


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line[:2000] for line in data.splitlines() if not line.isascii()][:200])
    # A few lone signs such as € or ü are too little for a detector, and are Western as a rule.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", foreign):
        return "cp1252"
    best = from_bytes(foreign).best()
    return best.encoding if best else "latin-1"


def split(text: str) -> Grid:
    """The rows of a text, by the separator that makes records of its lines."""
    limits.within(text.count("\n"), limits.ROWS, "rows")
    lines = text.split("\n")
    sample = [line[:5000] for line in lines[:200] + lines[200 :: len(lines) // 100 + 1]]
    scores = {mark: _records(sample, mark) for mark in _SEPARATORS}
    best = max(scores[mark] for mark in _SEPARATORS[:-1])
    if scores[" "] < sum(map(bool, sample)) / 10:  # Those are titles above a single column.
        scores[" "] = 0
    # A row without a time may have just one number, beside its labels.
    common = (mark for mark in _SEPARATORS[:3] if mark in sample[len(sample) // 2])
    separator = next((mark for mark in _SEPARATORS if scores[mark] > best / 2), next(common, ","))
    limits.within(text.count(separator), limits.CELLS, "cells")
    grid = _rows(text, separator)
    if not best and (inner := one_column(grid)) and inner.count('"') < text.count('"'):
        return split(inner)
    return grid


def one_column(grid: Grid) -> str | None:
    """The text of a CSV file that a spreadsheet has kept whole in its first column."""
    if not grid.rows or any(len(row) > 1 for row in grid.rows):
        return None
    lines = [""] * grid.lines[-1]
    for line, row in zip(grid.lines, grid.rows, strict=True):
        lines[line - 1] = str(row[0])
    return "\n".join(lines) + ("" if grid.unended else "\n")


def _records(lines: list[str], separator: str) -> int:
    count = 0
    for line in lines:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        sorts = [sort_of(_bare(cell)) for cell in cells[:40]]
        count += sorts.count("number") > 1 or ("date" in sorts and len(sorts) > 1)
    return count


def _bare(cell: str) -> str:
    """A cell without its padding, and without the ="..." or ' that keeps it text in Excel."""
    cell = cell.strip()
    if cell[:1] not in ("=", "'"):
        return cell
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")


def _rows(text: str, separator: str) -> Grid:
    grid = Grid(separator=separator, unended=text[-1:] not in f'\n "{separator}')
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    clean = _bare if '="' in text or "'" in text else str.strip
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(re.search(r"\n.*\d[-:.,;/]\d", c) for c in cells):
                raise csv.Error
            row = list(map(clean, cells))
            while row and not row[-1]:
                row.pop()
            if row:
                grid.widths.append(len(cells))
                grid.rows.append(row)
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise HubError(
            f"row {line}: a quotation mark is not closed, or a cell is far too long."
        ) from None
    return grid
