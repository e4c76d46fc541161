"""The numbers that a model carries from step to step, in the order of the kernel's state."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hubenv.base.arrays import Array, Integers, Number
from hubenv.model.blocks import Model


@dataclass(frozen=True)
class StateVariable:
    """Each array has a value for the start of each episode."""

    name: str
    size: float
    """The most that it usually is."""
    initial: Array
    low: Array
    high: Array
    whole: bool
    offset: float = 0.0
    """With `size`, the scaling of its observation."""


def state_variables(model: Model, rows: Integers | None = None) -> list[StateVariable]:
    """Each stock's level, each switch's state and lock, the peaks so far, then each ramp's flow.

    The arrays are for the start of each episode, or for `rows`.
    """
    episodes, found = model.timeline.episodes, []
    rows = episodes.starts if rows is None else rows

    def add(name: str, size: Number, *values: Any, whole: bool = False, offset: float = 0) -> None:
        initial, low, high = (
            np.broadcast_to(each, episodes.closes.shape)[rows].astype(np.float64) for each in values
        )
        limits = np.minimum(low, initial), np.maximum(high, initial)
        found.append(StateVariable(name, float(np.max(size)), initial, *limits, whole, offset))

    # A task that was half done before an episode's first step might be impossible to finish.
    tasks = {each.name for each in model.switches if each.periods is not episodes}
    for stock in model.stocks:
        room = (stock.capacity - stock.gain * stock.inflow.low) * (stock.inflow.device not in tasks)
        offset, size = stock.scale or (0.0, stock.capacity)
        add(stock.name, size, stock.initial, stock.minimum, room, offset=offset)
    for switch in model.switches:
        longest, free = max(switch.up_steps, switch.down_steps), switch.name not in tasks
        add(f"{switch.name}.on", 1.0, switch.initially_on, 0.0, free, whole=True)
        name = f"{switch.name}.locked_steps"
        add(name, longest, switch.initially_locked, 0.0, longest * free, whole=True)
    for peak in model.peaks:
        most = float(np.max(peak.flow.high))
        size = min(most, peak.tiers[-1][0]) if peak.tiers else most
        add(peak.name, size, peak.paid_kw, 0.0, most)
        for name, kw in zip(peak.earlier_names, peak.earlier_kw or [0.0] * peak.daily, strict=True):
            add(name, size, kw, 0.0, most)
    for ramp in model.ramps:
        add(ramp.name, ramp.flow.high, ramp.initial, 0.0, float(np.max(ramp.flow.high)))
    return found


def contradiction(model: Model, values: Mapping[str, float]) -> str | None:
    """Why these values, each within its range, are no state together."""
    for ramp in model.ramps:
        if ramp.switch and values[ramp.name] and not values[on := f"{ramp.switch.name}.on"]:
            return f"state['{ramp.name}'] is above 0, but state['{on}'] is 0. Give both."
    for peak in model.peaks:
        for higher, lower in pairwise(peak.earlier_names):
            if values[lower] > values[higher]:
                return f"state['{lower}'] is above state['{higher}']. Give the highest first."
    return None
