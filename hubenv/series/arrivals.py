"""Charging sessions on a site's steps."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array
from hubenv.base.errors import KeyedError
from hubenv.devices.sessions import SessionTable
from hubenv.series.clock import NO_ZONE
from hubenv.series.site import Site


def ends_of(chargers: Mapping[str, SessionTable]) -> list[pd.Timestamp]:
    """Each charger's first arrival and last departure."""
    tables = [each.table for each in chargers.values() if len(each.table)]
    return [time for t in tables for time in (t["arrival"].min(), t["departure"].max())]


def in_steps(
    chargers: Mapping[str, SessionTable], site: Site, step_minutes: int
) -> dict[str, Array]:
    """Each charger's `Episode.sessions`, counted from the site's first step."""
    found = {}
    for name, sessions in chargers.items():
        table, key = sessions.table, f"devices.{name}.sessions"
        if table["arrival"].dt.tz is not None and site.clock == NO_ZONE:
            raise KeyedError(key, "has offsets, but the site has no zone. Set series.timezone.")
        came, left = (_steps(table[each], site, step_minutes) for each in ("arrival", "departure"))
        station = np.searchsorted(sessions.stations, table["station"].to_numpy(str))
        if len(table) and (left.max() <= 0 or came.min() >= len(site.times)):
            first, last = (f"{time:%Y-%m-%d}" for time in ends_of({name: sessions}))
            since, until = site.times[[0, -1]].astype("datetime64[D]")
            raise KeyedError(
                key,
                f"run from {first} to {last}, but the series from {since} to {until}, so no car "
                "would ever come. Give sessions and series of the same days.",
            )
        found[name] = np.column_stack([came, left, table["kwh"], station]).astype(np.float64)
    return found


def _steps(column: "pd.Series[pd.Timestamp]", site: Site, step_minutes: int) -> Array:
    times, step = pd.DatetimeIndex(column), pd.Timedelta(minutes=step_minutes)
    if times.tz is not None:
        return np.asarray((times - site.instants[0]) / step)
    # An hour that the clocks repeat is taken as the first, and one that they skip as its end.
    shown, local = np.maximum.accumulate(site.times), times.to_numpy()
    rows = np.searchsorted(shown, shown[np.maximum(np.searchsorted(shown, local, "right") - 1, 0)])
    within = np.asarray((times - shown[rows]) / step)
    return np.asarray(rows + np.where(rows < len(shown) - 1, np.minimum(within, 1.0), within))
