"""Turns one column of a table into a regular series in our units."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.reading import meters, steps, words
from hubenv.reading.axis import Axis, Timing
from hubenv.reading.column_unit import no_unit, unit_of
from hubenv.reading.dates import show
from hubenv.reading.numbers import Cell, CellError, Percentage, read_numbers
from hubenv.reading.options import Kind, ReadOptions
from hubenv.reading.result import Reading
from hubenv.reading.spelling import Ints
from hubenv.reading.table import Table, quoted, sort_of
from hubenv.reading.units import Unit, is_mere_name

_NO_DATA = (-999, -999.9, -9999, -9999.9, -9900, -99999)
_NO_WEATHER = (-99, -99.9, 999.9, 9999, 9999.9, 99999)


def numeric_columns(table: Table, timing: list[int]) -> list[int]:
    return [at for at, sort in enumerate(table.sorts) if sort == "number" and at not in timing]


def read_column(
    timing: Timing,
    options: ReadOptions,
    wanted: Kind | None,
    default_unit: Unit | None,
    *,
    strict: bool,
) -> Reading:
    table = timing.table
    numeric = numeric_columns(table, timing.columns)
    # An unnamed first column is the row number that pandas and R write.
    counters = [0] if table.names[0] == "column 1" and "column 2" not in table.names else []
    counters += [at for at in numeric if words.IDENTIFIER.within(table.names[at])]
    measured = [at for at in numeric if at not in counters] or numeric
    if options.column:
        column = table.find(options.column)
    elif len(measured) == 1:
        column = measured[0]
    else:
        names = quoted(table.labels[at] for at in measured[:40])
        problem = f"several columns hold numbers. Set column to one of {names}."
        raise HubError(problem if names else "no column holds numbers.")
    name = table.labels[column]
    if column in timing.columns:
        raise HubError(f"column '{name}' holds times, not values. Set column to another.")
    with table.blame(name):
        values, carried = read_numbers(
            table.columns[column], options.decimal, lambda: table.decimal(column)
        )
    if np.isnan(values).all():
        raise HubError(f"column '{name}' has no values.")
    alone = measured == [column]
    stated = unit_of(
        table, column, options.unit, carried, wanted, alone=alone, default=default_unit
    )
    if stated is None and strict and not (table.known.day_rows or is_mere_name(name)):
        raise no_unit(name)
    unit = stated or Unit("", wanted)
    if unit.kind == "number" and unit.factor == 0.01 and _are_fractions(table.columns[column]):
        unit = replace(unit, factor=1.0)
    notes = _drop_markers(values, unit)
    if table.cut and table.cut[0] == column:
        notes.append(table.cut[1])
    cumulative = _is_cumulative(timing, column, values, stated, wanted, options, notes)
    if stated and stated is default_unit:
        notes.append(f"It states no unit, and has that of the series it forecasts: {unit.text}.")
    if ending := not options.stamp and column in table.known.ending:
        notes.append(table.known.ending[column])
    axis = timing.axis(instants=cumulative, ending=ending)
    rows, times, lengths, values = _distinct(axis, values * unit.factor + unit.shift, name)
    with table.blame(rows=rows):
        if cumulative:
            found = meters.to_power(times, values)
        else:
            found = _rates(times, lengths, values, unit, ends=axis.ends)
    if stated is None and strict:
        notes.append("It states no unit, and was read as plain numbers (key: unit).")
    if stated is None and wanted in (None, "power") and not cumulative and found.step != 3600:
        notes.append(f"In steps of {found.step / 60:g} minutes, kW and kWh differ (key: unit).")
    if np.isinf(found.values).any():
        raise HubError(f"column '{name}' holds numbers too large to convert.")
    if len(rows) < len(axis.rows):
        notes.append(f"{len(axis.rows) - len(rows)} rows repeat a time, and were left out.")
    step = pd.Timedelta(seconds=found.step)
    start = pd.Timestamp(found.first, unit="s", tz=dt.UTC)
    index = pd.date_range(start, periods=len(found.values), freq=step, name="time")
    offsets = None
    if axis.offsets is not None:
        seconds = found.first + found.step * np.arange(len(index))
        latest = np.maximum(np.searchsorted(axis.times, seconds, "right") - 1, 0)
        offsets = pd.Series(pd.to_timedelta(axis.offsets[latest], unit="s"), index)
    return Reading(
        pd.Series(found.values, index, name=name),
        step,
        name,
        axis.zone,
        axis.clock,
        offsets,
        "power" if cumulative else unit.kind,
        unit.text or None,
        unit.currency,
        axis.typical,
        (*axis.notes, *notes, *found.notes),
        stated,
        found.spread,
        table.known.calendar == "weekdays",
        table.known.sampled_hours,
    )


def _are_fractions(cells: Sequence[Cell]) -> bool:
    """Whether a workbook only shows these numbers as percentages."""
    typed = {type(cell) for cell in cells if sort_of(cell) == "number" and cell}
    if len(typed) > 1 and Percentage in typed:
        raise HubError("only some cells of the column are formatted as %. Give all one format.")
    return Percentage in typed


def _drop_markers(values: Array, unit: Unit) -> list[str]:
    """Make missing what stands for "no data", such as -999, where it cannot be a value."""
    weather = unit.kind in ("temperature", "irradiance", "wind")
    # Markets do clear at their floor of -999 or -9999 a MWh.
    markers = () if unit.kind == "price" else _NO_DATA + _NO_WEATHER * weather
    marked = np.isin(values, markers)
    rest = values[~marked & ~np.isnan(values)]
    if len(rest):
        marked &= (values < 3 * min(rest.min(), 0)) | (values > 3 * max(rest.max(), 0))
    if not marked.any():
        return []
    note = f"{marked.sum()} values of {values[marked][0]:g} were taken as missing."
    values[marked] = np.nan
    return [note]


def _is_cumulative(
    timing: Timing,
    column: int,
    values: Array,
    unit: Unit | None,
    wanted: Kind | None,
    options: ReadOptions,
    notes: list[str],
) -> bool:
    table = timing.table
    name = table.labels[column]
    energy = unit.kind == "power" and unit.amount if unit else wanted in (None, "power")
    if options.cumulative and not energy:
        raise HubError(f"cumulative is set, but column '{name}' is not read as energy, like kWh.")
    if options.cumulative is not None or not energy:
        return bool(options.cumulative)
    ordered = values[timing.order]
    verdict = meters.counts_up(ordered, table.title(column))
    if unit is None:
        verdict = None if meters.stands_high(ordered) else False
    elif np.nanmin(values) == np.nanmax(values) != 0:
        # A register that stood still looks like a steady load. The columns beside it tell.
        for other in numeric_columns(table, timing.columns):
            beside = pd.to_numeric(pd.Series(table.texts(other)).str.replace(",", "."), "coerce")
            verdict = None if meters.stands_high(beside.to_numpy(float)[timing.order]) else verdict
    if verdict is None:
        shown = ", ".join(f"{value:.10g}" for value in ordered[~np.isnan(ordered)][:4])
        raise HubError(
            f"column '{name}' ({shown}, ...) may be a meter's running total. "
            "Set cumulative to true or false."
        )
    if not verdict and meters.hardly_falls(ordered):
        notes.append("It hardly falls, but was not read as a meter's total (key: cumulative).")
    return verdict


def _distinct(axis: Axis, values: Array, name: str) -> tuple[Ints, Ints, Ints | None, Array]:
    """The rows, times, lengths and values, with each time once. Repeats must agree."""
    values = values[axis.rows]
    order = np.lexsort((np.isnan(values), axis.times))
    rows, times, values = axis.rows[order], axis.times[order], values[order]
    again = np.append(False, times[1:] == times[:-1])
    differs = again & ~np.isnan(values) & (values != np.roll(values, 1))
    if differs.any():
        at = int(differs.argmax())
        lines = axis.table.lines
        raise HubError(
            f"row {lines[rows[at]]}: {show(times[at])}{' UTC' * bool(axis.zone)} is also the time "
            f"of row {lines[rows[at - 1]]}, with another value of '{name}'. If the clocks go back "
            'here, set timezone to a name such as "Europe/Berlin". Otherwise delete one row.'
        )
    lengths = None if axis.lengths is None else axis.lengths[order][~again]
    return rows[~again], times[~again], lengths, values[~again]


def _rates(
    times: Ints, lengths: Ints | None, values: Array, unit: Unit, *, ends: bool
) -> steps.Regular:
    if not unit.amount and (weighted := steps.with_extra_rows(times, values, ends=ends)):
        return weighted
    regular = steps.intervals(times, lengths)
    if regular is not None:
        starts, lasting, step = regular
        return steps.lay_out(
            starts, lasting, step, values * 3600 / lasting if unit.amount else values
        )
    if unit.amount:
        raise CellError(
            0,
            f"the times are irregular, so the amounts in {unit.text} have no known duration. "
            "If this is a meter's running total, set cumulative to true.",
        )
    return steps.from_samples(times, values)
