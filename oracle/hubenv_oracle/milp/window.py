"""Part of an episode's model, starting from a state in mid-episode."""

import dataclasses
from typing import Any

import numpy as np

from hubenv import Episode, State
from hubenv.base.arrays import Array
from hubenv.model.blocks import Model, Peak, Stock, Switch
from hubenv.model.timeline import Periods, Timeline

ROUNDING = 1e-6
"""A level may have come through a float32 observation."""


def window(model: Model, state: State, end: int | None = None, *, exact: bool = False) -> Model:
    """The model of one episode from `state` up to the step `end`.

    If it ends early, stores end as the episode would, and a peak is charged for the window's
    share of the time in which it is still of use. Unless the state is `exact`, its levels are
    allowed for rounding.
    """
    whole, rows, copies = model.timeline, slice(state.step, end), dict[int, Any]()
    timeline = Timeline(
        [Episode(whole.members[0].id, whole.times[rows], {}, {})],
        whole.step_minutes,
        whole.episode_steps,
    )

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
        if isinstance(value, Periods):
            return Periods(value.closes[rows] | timeline.episodes.closes)
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            if id(value) not in copies:
                copies[id(value)] = type(value)(**cut(vars(value)))
            return copies[id(value)]
        return value

    part: Model = cut(model)
    first = timeline.episodes.opens
    for stock in part.stocks:
        level = state[stock.name] if exact else _within_limits(stock, state[stock.name])
        stock.initial = np.where(first, level, stock.initial)
    for switch in part.switches:
        _start_from(
            switch, *(round(state[f"{switch.name}.{key}"]) for key in ("on", "locked_steps"))
        )
    for peak, original in zip(part.peaks, model.peaks, strict=True):
        _go_on(peak, state[peak.name], (peak.periods.left + 1) / (original.periods.left[rows] + 1))
    return part


def _within_limits(stock: Stock, level: float) -> float:
    slack = ROUNDING * float(np.max(stock.capacity))
    if stock.outflow is None and np.any(stock.target_low):  # The rest of the day's must still fit.
        return max(level - slack, 0.0)
    if stock.outflow is None:  # Of a cap, no more may be counted on than is left.
        return min(level + slack, float(np.max(stock.capacity))) if level else 0.0
    limits = [float(np.ravel(each)[0]) for each in (stock.minimum, stock.capacity)]
    return next((limit for limit in limits if 0 < abs(level - limit) < slack), level)


def _start_from(switch: Switch, on: int, locked: int) -> None:
    present = switch.periods.index == 0
    switch.initially_on = np.where(present, bool(on), switch.initially_on)
    switch.initially_locked = np.where(present, locked, switch.initially_locked)


def _go_on(peak: Peak, so_far: float, share: Array) -> None:
    periods = peak.periods
    peak.rate = peak.rate * share[periods.starts][periods.index]
    peak.paid_kw = so_far * (periods.index == 0)
