"""How large a hub's step is, found from its keys alone, before any data is read or drawn."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from hubenv.base import limits
from hubenv.base.arrays import Flags, Number
from hubenv.base.errors import KeyedError
from hubenv.base.limits import CONTROL_HINGES, HINGES, LIMITS, SLICES, STOCK_HINGES
from hubenv.devices import Device
from hubenv.hub.build import declare
from hubenv.model.blocks import Flow, Lever, Model
from hubenv.model.episodes import Episode
from hubenv.model.quantities import quantities_of
from hubenv.model.step import Step
from hubenv.model.timeline import Timeline

WORDS = {
    "balances": "carriers and part-load curves",
    "flows": "flows",
    "entries": "connections of a flow to a carrier",
    "choices": "either/or choices",
    "options": "options of either/or choices",
    "bounds": "bounds in the options",
    "stocks": "stores, flexible loads, tasks, daily caps, buildings and stations",
    "switches": "committed units and tasks",
    "peaks": "demand charges",
    "tiers": "tiers of demand charges",
    "ramps": "ramp limits",
    "controls": "entries of the action",
    "terms": "terms in the schedule's columns",
}
"""The kernel's limits that follow from the keys, in a user's words."""


class _Sketch(Step):
    """Stands 1 in for whatever varies, since which blocks are declared does not depend on it."""

    _stood_in = False

    def __getitem__(self, key: str) -> Number:
        source, _ = self._quantities[key]
        self._stood_in |= not isinstance(source, float)
        return source if isinstance(source, float) else 1.0

    def refuse(self, wrong: bool | np.bool_ | Flags, key: str, problem: str, mend: str) -> None:
        """What depends on the data or the clock is judged later, on the true rows."""
        if np.ndim(wrong) == 0 and not self._stood_in:
            super().refuse(wrong, key, problem, mend)

    def flow(self, *arguments: Any, **options: Any) -> Flow:
        # A device's options can grow with the square of its flows, so stop before those.
        _fits("flows", len(self._model.flows) + 1)
        return super().flow(*arguments, **options)


def step_size(devices: Mapping[str, Device], step_minutes: int) -> int:
    """About how many numbers describe one step. Refuse a step that the kernel has no room for."""
    clock = Timeline([Episode("", np.zeros(1, "datetime64[m]"), {}, {})], step_minutes, 1)
    with np.errstate(all="ignore"):
        declared = declare(devices, clock, _Sketch)
    counts = counts_of(declared)
    for name, count in counts.items():
        _fits(name, count)
    check_hinges(declared)
    keys = [source for device in devices.values() for _, source, _ in quantities_of(device)]
    cars = 12 * sum(1 for stock in declared.stocks if stock.handover)
    return (
        counts["entries"]
        + counts["bounds"]
        + cars
        + sum(not isinstance(each, float) for each in keys)
    )


def counts_of(declared: Model) -> dict[str, int]:
    """The most room that a model can take in the kernel, once it has its flows for penalties."""
    slack = len(declared.sheddable) + len(declared.starvable) + len(declared.carriers)
    options = [option for choice in declared.choices for option in choice.options]
    return {
        "balances": len(declared.balances),
        "flows": len(declared.flows) + slack,
        "entries": sum(len(flow.terms) for flow in declared.flows) + slack,
        "choices": len(declared.choices),
        "options": len(options),
        "bounds": sum(map(len, options)),
        "stocks": len(declared.stocks),
        "switches": len(declared.switches),
        "peaks": len(declared.peaks),
        "tiers": sum(len(peak.tiers) for peak in declared.peaks),
        "ramps": len(declared.ramps),
        "controls": len(declared.controls),
        "terms": sum(map(len, declared.reports.values())) + slack,
    }


def check_hinges(declared: Model, slices: int | None = None) -> None:
    """The kernel would write over the next flow's costs. `slices` are those of curve mode."""
    fewer = {Lever.ALLOWANCE: 2, Lever.PEAK: 2, Lever.TOGGLE: 1}
    hinges = Counter[Flow]()
    for stock in declared.stocks:
        hinges.update(dict.fromkeys(filter(None, (stock.inflow, stock.outflow)), STOCK_HINGES))
    for control in declared.controls:
        flows = filter(None, (control.flow, getattr(control.owner, "outflow", None)))
        own = fewer.get(control.lever, CONTROL_HINGES)
        hinges.update(dict.fromkeys(flows, slices if slices and control.lever.has_curve else own))
    for flow, count in hinges.items():
        if count > (HINGES if slices else HINGES - SLICES):
            fix = "Take fewer slices, or give" if slices else "Give"
            raise KeyedError(
                f"devices.{flow.device}",
                f"has too many stocks and controls on one flow. {fix} some a flow of their own, "
                "joined to it by step.link.",
            )


def _fits(name: str, count: int) -> None:
    fix = "Merge devices that are alike, or split the hub."
    limits.at_most(LIMITS[name], count, WORDS[name], fix, key="devices")
