"""Reading a clean CSV file: ISO times in the first column, and one series in each other."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hubenv.errors import KeyedError, suggest
from hubenv.series.drawn import UnknownSeriesError


def read_table(path: Path, names: Iterable[str], step_minutes: int) -> pd.DataFrame:
    """The named columns as numbers, indexed by evenly spaced times in the file's own clock."""
    try:
        text = pd.read_csv(path, dtype=str, encoding="utf-8-sig", skipinitialspace=True)
    except (OSError, ValueError) as error:
        raise KeyedError("series.file", f"cannot read {path} as CSV: {error}") from None
    table = pd.DataFrame(index=_times(text.iloc[:, 0], path, step_minutes))
    for name in names:
        if name not in text:
            raise UnknownSeriesError(
                name, f"{path} has no column '{name}'. {suggest(name, text.columns)}"
            )
        table[name] = pd.to_numeric(text[name], errors="coerce").to_numpy(dtype=np.float64)
        if (wrong := table[name].isna().to_numpy()).any():
            raise _row_error(path, int(wrong.argmax()), f"'{name}' is not a number. Fill it in.")
    return table


def _times(text: "pd.Series[str]", path: Path, step_minutes: int) -> pd.DatetimeIndex:
    try:
        times = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", errors="coerce"))
    except ValueError:
        raise KeyedError("series.file", f"the times in {path} must share one offset.") from None
    if times.hasnans:
        raise _row_error(path, int(times.isna().argmax()), "the time is not like 2024-01-31T13:00.")
    uneven = np.asarray((times[1:] - times[:-1]) != pd.Timedelta(minutes=step_minutes))
    if uneven.any():
        problem = f"the time is not {step_minutes} minutes (step_minutes) after the row before."
        raise _row_error(path, int(uneven.argmax()) + 1, problem)
    return times


def _row_error(path: Path, row: int, problem: str) -> KeyedError:
    return KeyedError("series.file", f"{path}, row {row + 2}: {problem}")
