"""Tables with a row for each day and a column for each interval."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hubenv.reading import limits, words
from hubenv.reading.numbers import Cell
from hubenv.reading.table import Table, sort_of

_NUMBERED = re.compile(r"(\D*?)(\d{1,3}) ?([abx*]?)(?: ?[(\[].*)?", re.IGNORECASE)
_TIMED = re.compile(r"\D*?(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)(.*)", re.IGNORECASE)
_INTERVAL = re.compile(r"[-\u2013 ]*\d+(:\d\d)+|^\D*\d+( ?[-\u2013] ?\d+)?")
_PREFIXES = words.Words("hours? hr he h p sp hh period interval stunde hora ora q qh uur heure")


def lengthen(table: Table) -> Table:
    """The same records with a row for each interval. Any other table comes back as it is."""
    if "clock" in table.sorts:
        return table
    title, labels = interval_columns(table.names)
    dated = [at for at, sort in enumerate(table.sorts) if sort == "date"]
    if not labels or any(re.search("[1-9].*:|:.*[1-9]", _clock(table, at)) for at in dated):
        return table
    limits.table_fits(len(table) * len(labels), 3)
    kept = [
        at
        for at, name in enumerate(table.names)
        if at not in labels
        and (
            table.sorts[at] != "number"
            or any(each.within(name) for each in (words.TIME, words.IDENTIFIER, words.SOURCE))
            or any(each.are(name) for each in (words.YEAR, words.MONTH, words.DAY))
        )
        and not words.HOUR.within(name)
    ]
    limits.table_fits(len(table) * len(labels), len(kept) + 2)
    columns: list[Sequence[Cell]] = [
        [cell for cell in table.columns[at] for _ in labels] for at in kept
    ]
    columns.append(list(labels.values()) * len(table))
    columns.append(
        [cell for row in zip(*map(table.columns.__getitem__, labels), strict=True) for cell in row]
    )
    lead = next(iter(labels))
    return replace(
        table,
        names=[*(table.names[at] for at in kept), title, "value"],
        columns=columns,
        lines=np.repeat(table.lines, len(labels)),
        subtitles={len(kept) + 1: _INTERVAL.sub("", table.title(lead))},
        known=replace(table.known, day_rows=True),
        sections=None if table.sections is None else np.repeat(table.sections, len(labels)),
        clocks={},
        cut=table.cut and (len(kept) + 1, table.cut[1]),
        notes=[*table.notes, f"Each row is a day of {len(labels)} intervals."],
    )


def _clock(table: Table, column: int) -> str:
    """The times of day in a column's first cells."""
    return " ".join(re.findall(r"\d\d?:\d\d", " ".join(table.texts(column)[:5])))


def interval_columns(names: list[str]) -> tuple[str, dict[int, str]]:
    """A header for the intervals, and the interval of each column that is one."""
    timed = {
        at: name if sort_of(name) == "clock" else match[1]
        for at, name in enumerate(names)
        if (match := _TIMED.fullmatch(name))
    }
    if len(timed) >= 4:
        last = max(timed)
        if re.fullmatch(r"0?0:00(:00)?|12:00 ?AM", timed[last], re.IGNORECASE):
            timed[last] = "24:00"
        return "end time" if words.END.within(names[last]) else "time", timed
    numbered = {
        at: match
        for at, name in enumerate(names)
        if (match := _NUMBERED.fullmatch(name)) and (not match[1] or _PREFIXES.are(match[1]))
    }
    count = len({int(match[2]) for match in numbered.values()})
    if count not in (24, 25, 48, 50, 96, 100, 288):
        return "", {}
    labels = {at: match[2] + match[3] for at, match in numbered.items()}
    return "hour" if count <= 25 else "period", labels
