"""Part of an episode's model, starting from a state in mid-episode."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from hubenv.model.blocks import Model
from hubenv.model.episodes import Episode
from hubenv.model.timeline import Periods, Timeline


def excerpt(model: Model, state: Mapping[str, float], first: int, end: int | None = None) -> Model:
    """The model of one episode from `state` in the step `first`, up to the step `end`.

    It owes only what falls due inside it.
    """
    rows = slice(first, end)
    part = _sliced(model, rows)
    opens, closes = part.timeline.episodes.opens, part.timeline.episodes.closes
    last = first + part.timeline.rows - 1
    for stock, whole in zip(part.stocks, model.stocks, strict=True):
        stock.initial = np.where(opens, state[stock.name], stock.initial)
        if not whole.due[last]:
            stock.target_low = np.where(closes, stock.floor, stock.target_low)
            stock.target_high = np.where(closes, np.inf, stock.target_high)
    for switch in part.switches:
        present = switch.periods.index == 0
        on, locked = (round(state[f"{switch.name}.{key}"]) for key in ("on", "locked_steps"))
        switch.initially_on = np.where(present, bool(on), switch.initially_on)
        switch.initially_locked = np.where(present, locked, switch.initially_locked)
    for peak in part.peaks:
        peak.paid_kw = state[peak.name] * (peak.periods.index == 0)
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
