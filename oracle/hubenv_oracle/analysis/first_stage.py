"""The decisions that all scenarios of a two-stage program share."""

from collections.abc import Iterable, Sequence

import numpy as np

from hubenv import Episode, Hub, HubError
from hubenv.base.arrays import Array
from hubenv.base.errors import suggest
from hubenv.hub.build import complete, declare
from hubenv.model.blocks import Lever, Model, Purpose
from hubenv.model.prices import LEAST_YIELD
from hubenv_oracle.milp.horizon import Horizon

CEILINGS = (Lever.ALLOWANCE, Lever.PEAK)
"""Entries that only cap a flow. A shared cap can be left wide open, so it decides nothing."""

Shared = dict[str, list[int]]
"""For each name, its flows by index. A device's flows have the same indices in every episode."""


def shared_flows(hub: Hub, model: Model, names: Iterable[str] | None) -> Shared:
    """The flows behind the named devices and entries of the action. By default, all entries."""
    entries = _entries(model)
    if names is None:
        return entries
    known = dict(entries)
    for weights in model.reports.values():
        # A column of several flows follows from the others, as a part-load curve's outputs do.
        flow, *others = weights
        if flow.device in hub.devices and not others:
            known[flow.device] = sorted({*known.get(flow.device, []), flow.index})
    shared = {}
    for name in names if isinstance(names, Iterable) and not isinstance(names, str) else [names]:
        if not isinstance(name, str) or name not in known:
            raise HubError(
                f"first_stage: hub '{hub.name}' has no device or entry of the action '{name}'. "
                f"{suggest(str(name), known)}"
            )
        shared[name] = known[name]
    return shared


def beyond_the_action(model: Model, shared: Shared) -> set[int]:
    """The shared flows that no entry of the action sets."""
    return set[int]().union(*shared.values()).difference(*_entries(model).values())


def _entries(model: Model) -> Shared:
    outflows = {stock.inflow: stock.outflow for stock in model.stocks}
    return {
        control.name: [f.index for f in (control.flow, outflows.get(control.flow)) if f]
        for control in model.controls
        if control.lever not in CEILINGS
    }


def with_room(
    hub: Hub, episodes: Sequence[Episode], models: Sequence[Model], shared: Shared
) -> list[Model]:
    """The scenarios' models, each able to take as surplus what is made for another's sake.

    A model bounds a supply or a converter by what its own episode can use, and may have no
    surplus at all. Left so, the scenario with the least demand would cap all the others.
    """
    flows = [models[0].flows[i] for indices in shared.values() for i in indices]
    stores = {stock.inflow.device for stock in models[0].stocks if stock.outflow}
    makers = {flow.device for flow in flows if flow.purpose == Purpose.POWER} - stores
    room: dict[str, Array] = {}
    for model in models:
        for carrier in model.carriers:
            made = sum(
                np.maximum(flow.terms.get(carrier, 0.0), 0.0) * flow.high
                for flow in model.flows
                if flow.device in makers
            )
            # The second term keeps an unlimited flow's stand-in maximum out of the program.
            kw = np.minimum(made, model.size_kw / LEAST_YIELD)
            if np.any(kw):
                room[carrier] = np.maximum(room.get(carrier, 0.0), kw)
    widened = []
    for episode in episodes:
        model = declare(hub.devices, hub.timeline([episode]))
        for carrier, kw in room.items():
            sink = model.add_flow("surplus", {carrier: -1.0}, 0.0, kw)
            sink.cost = hub.prices.surplus * model.timeline.step_hours
            sink.purpose = Purpose.SURPLUS
            model.reports[f"surplus.{carrier}_kw"] = {sink: 1.0}
        widened.append(complete(model, hub.prices))
    return widened


def tie(horizons: Sequence[Horizon], shared: Shared) -> None:
    """Make each shared flow equal in all horizons, in every step."""
    program = horizons[0].program
    for index, name in {i: name for name, indices in shared.items() for i in indices}.items():
        variables = np.array([each.flows[each.model.flows[index]] for each in horizons])
        low, high = program.low[variables], program.high[variables]
        if (apart := low.max(axis=0) > high.min(axis=0)).any():
            step = int(apart.argmax())
            raise HubError(
                f"'{name}' cannot be the same in all scenarios: in step {step + 1} it is at least "
                f"{low[:, step].max():g} in scenario {low[:, step].argmax() + 1} and at most "
                f"{high[:, step].min():g} in scenario {high[:, step].argmin() + 1}. "
                "Give a first_stage without it."
            )
        for other in variables[1:]:
            program.rows([(variables[0], 1.0), (other, -1.0)], 0.0, 0.0)
