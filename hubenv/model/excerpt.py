"""Part of an episode's model, starting from a state in mid-episode."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from hubenv.model.blocks import Model, Stock
from hubenv.model.episodes import Episode
from hubenv.model.timeline import Periods, Timeline

ROUNDING = 1e-6
"""A level may have come through a float32 observation."""


def excerpt(
    model: Model,
    state: Mapping[str, float],
    first: int,
    end: int | None = None,
    *,
    open_ended: bool = False,
    exact: bool = False,
) -> Model:
    """The model of one episode from `state` in the step `first`, up to the step `end`.

    An `open_ended` one owes only what falls due inside it. Any other is a planner's horizon:
    stores end as the episode would, loads end where they can still be served, and a peak is
    charged for the horizon's share of the time in which it is still of use.
    Unless the state is `exact`, its levels are allowed for rounding.
    """
    rows = slice(first, end)
    part = _sliced(model, rows)
    opens, closes = part.timeline.episodes.opens, part.timeline.episodes.closes
    last = first + part.timeline.rows - 1
    for stock, whole in zip(part.stocks, model.stocks, strict=True):
        level = state[stock.name] if exact else _within_limits(stock, state[stock.name])
        stock.initial = np.where(opens, level, stock.initial)
        if open_ended and not whole.due[last]:
            stock.target_low = np.where(closes, stock.floor, stock.target_low)
            stock.target_high = np.where(closes, np.inf, stock.target_high)
        elif whole.periods is not model.timeline.episodes and not whole.periods.closes[last]:
            later = whole.periods.remaining(whole.gain * whole.inflow.high)[last + 1]
            stock.target_low = np.maximum(stock.target_low - later * closes, 0.0)
    for switch in part.switches:
        present = switch.periods.index == 0
        on, locked = (round(state[f"{switch.name}.{key}"]) for key in ("on", "locked_steps"))
        switch.initially_on = np.where(present, bool(on), switch.initially_on)
        switch.initially_locked = np.where(present, locked, switch.initially_locked)
    for peak, original in zip(part.peaks, model.peaks, strict=True):
        periods = peak.periods
        if not open_ended:
            share = (periods.left + 1) / (original.periods.left[rows] + 1)
            peak.rate = peak.rate * share[periods.starts][periods.index]
        peak.paid_kw = state[peak.name] * (periods.index == 0)
        peak.earlier_kw = tuple(state[name] for name in peak.earlier_names)
    for ramp in part.ramps:
        ramp.initial = state[ramp.name]
    return part


def _sliced(model: Model, rows: slice) -> Model:
    whole, copies = model.timeline, dict[int, Any]()
    episode = Episode(whole.members[0].id, whole.times[rows], {}, {})
    timeline = Timeline([episode], whole.step_minutes, whole.episode_steps, whole.continuous)
    copies[id(whole.episodes)] = timeline.episodes

    def cut(value: Any) -> Any:
        """Blocks refer to each other, so each is copied once."""
        if isinstance(value, np.ndarray):
            return value[rows] if value.ndim else value
        if isinstance(value, list | tuple):
            return type(value)(map(cut, value))
        if isinstance(value, dict):
            return {cut(key): cut(each) for key, each in value.items()}
        if isinstance(value, Timeline):
            return timeline
        if id(value) in copies:
            return copies[id(value)]
        if isinstance(value, Periods):
            return copies.setdefault(
                id(value), Periods(value.closes[rows] | timeline.episodes.closes)
            )
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            return copies.setdefault(id(value), type(value)(**cut(vars(value))))
        return value

    part: Model = cut(model)
    return part


def _within_limits(stock: Stock, level: float) -> float:
    if stock.band:
        return level
    slack = ROUNDING * float(np.max(stock.capacity))
    if stock.outflow is None and np.any(stock.target_low):  # The rest of the day's must still fit.
        return max(level - slack, 0.0)
    if stock.outflow is None:  # Of a cap, no more may be counted on than is left.
        return min(level + slack, float(np.max(stock.capacity))) if level else 0.0
    limits = [float(np.ravel(each)[0]) for each in (stock.minimum, stock.capacity)]
    return next((limit for limit in limits if 0 < abs(level - limit) < slack), level)
