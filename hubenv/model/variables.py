"""The numbers that a model carries from step to step, in the order of the kernel's state."""

from dataclasses import dataclass

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Number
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


def state_variables(model: Model) -> list[StateVariable]:
    """Each stock's level, each switch's state and lock, then each peak so far."""
    episodes, found = model.timeline.episodes, []

    def add(
        name: str, size: Number, *values: Number | Flags | Integers, whole: bool = False
    ) -> None:
        initial, low, high = (
            np.broadcast_to(each, episodes.closes.shape)[episodes.starts].astype(np.float64)
            for each in values
        )
        limits = np.minimum(low, initial), np.maximum(high, initial)
        found.append(StateVariable(name, float(np.max(size)), initial, *limits, whole))

    # A task that was half done before an episode's first step might be impossible to finish.
    tasks = {each.name for each in model.switches if each.periods is not episodes}
    for stock in model.stocks:
        room = (stock.capacity - stock.gain * stock.inflow.low) * (stock.inflow.device not in tasks)
        add(stock.name, stock.capacity, stock.initial, stock.minimum, room)
    for switch in model.switches:
        longest, free = max(switch.up_steps, switch.down_steps), switch.name not in tasks
        add(f"{switch.name}.on", 1.0, switch.initially_on, 0.0, free, whole=True)
        name = f"{switch.name}.locked_steps"
        add(name, longest, switch.initially_locked, 0.0, longest * free, whole=True)
    for peak in model.peaks:
        add(peak.name, peak.flow.high, peak.paid_kw, 0.0, float(np.max(peak.flow.high)))
    return found
