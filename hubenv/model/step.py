"""What a device is handed to declare its part of a time step."""

from typing import Any

import numpy as np

from hubenv.base.arrays import Number
from hubenv.base.params import Params
from hubenv.model.blocks import (
    Choice,
    Control,
    Flow,
    Model,
    Option,
    Peak,
    Purpose,
    Ramp,
    Shown,
    Stock,
    Switch,
)
from hubenv.model.inputs import Inputs

OFF = (0.0, 0.0)
ON = (1.0, 1.0)


class Step(Inputs):
    """One device's inputs, and the means to declare its flows, choices, state and actions.

    Which blocks a device declares may depend on its parameters but never on a series' values,
    so that every episode has the same actions and observations.
    """

    checks = True

    def __init__(self, name: str, device: Params, model: Model) -> None:
        super().__init__(name, device, model.timeline)
        self._model = model

    def flow(
        self,
        column: str | None,
        terms: dict[str, Number],
        *,
        low: Number = 0.0,
        high: Number = np.inf,
        cost_per_kwh: Number = 0.0,
        co2_kg_per_kwh: Number = 0.0,
        item: str = "running",
    ) -> Flow:
        """A power in kW that adds `terms` to the carriers. `column` names it in schedules.

        It is never negative.
        """
        if self.checks:  # Derived maxima and either/or choices take it that no flow runs backwards.
            self.refuse(
                ~(np.greater_equal(low, 0) & np.less_equal(low, high)),
                column or "kind",
                "declares a flow without 0 <= low <= high",
                "For a power that runs both ways, declare two flows and step.never_both.",
            )
        flow = self._model.add_flow(self.name, terms, low, high)
        flow.cost = cost_per_kwh * self.hours
        flow.co2 = co2_kg_per_kwh * self.hours
        flow.item = f"{self.name}.{item}"
        if column:
            self.report(column, {flow: 1.0})
        return flow

    def indicator(self, terms: dict[str, Number] | None = None) -> Flow:
        """The column `on`. A choice must hold it to `ON` or `OFF` in each of its options."""
        flow = self.flow("on", terms or {}, high=1.0)
        flow.purpose = Purpose.INDICATOR
        return flow

    def link(self, name: str) -> str:
        """A balance inside this device, for use in `terms`."""
        self._model.links.add(link := f"{self.name}\n{name}")
        return link

    def either(self, *options: Option) -> None:
        """In each step, the bounds of one of the options hold."""
        self._model.choices.append(Choice(list(options)))

    def never_both(self, first: Flow, second: Flow) -> None:
        """Two opposed flows, of which one at most runs in a step."""
        self._model.choices.append(Choice([{second: OFF}, {first: OFF}], (first, second)))

    def add(self, *blocks: Stock | Switch | Peak | Ramp | Control | Shown) -> None:
        """Declare state that is carried to the next step, or an entry of the action."""
        model = self._model
        lists: dict[type, list[Any]] = {Stock: model.stocks, Switch: model.switches}
        lists |= {Peak: model.peaks, Ramp: model.ramps, Shown: model.shown}
        for block in blocks:
            lists.get(type(block), model.controls).append(block)

    def report(self, column: str, weights: dict[Flow, Number]) -> None:
        """A column of the schedule that is a weighted sum of flows."""
        self._model.reports[f"{self.name}.{column}"] = weights

    def may_go_unserved(self, carrier: str, kw: Number) -> None:
        """A demand that the hub may be unable to serve."""
        self._model.sheddable[carrier] = self._model.sheddable.get(carrier, 0.0) + kw

    def may_starve(self, carrier: str, kw: Number) -> None:
        """A draw that a locked unit makes even when the carrier has nothing to give."""
        self._model.starvable[carrier] = self._model.starvable.get(carrier, 0.0) + kw
