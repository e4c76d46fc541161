"""From devices to a finished model: their declarations, plus the means to fail at a price."""

from collections.abc import Mapping

import numpy as np

from hubenv.base.arrays import Number, anywhere
from hubenv.base.errors import KeyedError, suggest
from hubenv.devices import Device
from hubenv.model.blocks import Model, Prices, Purpose
from hubenv.model.bounds import bound_flows
from hubenv.model.step import Step
from hubenv.model.timeline import DAY_MINUTES, Timeline


def declare(devices: Mapping[str, Device], timeline: Timeline, kind: type[Step] = Step) -> Model:
    """Gather what the devices declare."""
    model = Model(timeline)
    for name, device in devices.items():
        declare_device(kind(name, device, model), device)
    for stock in model.stocks if timeline.open_ended.any() else ():
        if stock.periods is timeline.episodes:
            stock.target_low = np.where(timeline.open_ended, stock.floor, stock.target_low)
            stock.target_high = np.where(timeline.open_ended, np.inf, stock.target_high)
    return model


def declare_device(step: Step, device: Device) -> None:
    """Its own blocks, and its fixed cost."""
    device.declare(step)
    if device.fixed_cost_per_day:
        hourly = device.fixed_cost_per_day / 24
        always = step.flow(None, {}, low=1.0, high=1.0, cost_per_kwh=hourly, item="fixed")
        always.purpose = Purpose.INDICATOR


def complete(model: Model, prices: Prices) -> Model:
    """Add unserved demand and surplus, so that every step has a solution, and bound every flow."""
    for carrier, kw in model.sheddable.items():
        _add_slack(model, carrier, Purpose.UNSERVED, kw, prices.unserved)
    for carrier, kw in model.starvable.items():
        _add_slack(model, carrier, Purpose.UNSERVED, kw, prices.breach)
    dumping_pays = prices.surplus < prices.highest
    bound_flows(model, dumping_pays)
    for carrier in model.carriers:
        if dumping_pays or _can_overflow(model, carrier):
            on_it = (flow for flow in model.flows if carrier in flow.terms)
            made = sum(np.maximum(flow.terms[carrier], 0.0) * flow.high for flow in on_it)
            _add_slack(model, carrier, Purpose.SURPLUS, made, prices.surplus)
    return model


def _can_overflow(model: Model, carrier: str) -> bool:
    """Supplies and renewables can always be turned down. Converters and stores may not be."""
    return any(s.carrier == carrier and s.outflow is not None for s in model.stocks) or any(
        carrier in flow.terms and len(flow.terms) > 1 and anywhere(flow.terms[carrier] >= 0)
        for flow in model.flows
    )


def _add_slack(model: Model, carrier: str, purpose: Purpose, high: Number, price: float) -> None:
    name = purpose.name.lower()
    flow = model.add_flow(name, {carrier: 1.0 if purpose == Purpose.UNSERVED else -1.0}, 0.0, high)
    flow.cost, flow.item, flow.purpose = price * model.timeline.step_hours, name, purpose
    flow.can_grow = purpose == Purpose.SURPLUS
    model.reports.setdefault(f"{name}.{carrier}_kw", {})[flow] = 1.0


def supplied_carriers(devices: Mapping[str, Device]) -> set[str]:
    """The carriers that some chain of devices can bring energy to."""
    supplied: set[str] = set()
    for _ in devices:
        for device in devices.values():
            supplied |= device.provides(supplied)
    return supplied


def check_demands_can_be_supplied(devices: Mapping[str, Device]) -> None:
    """Refuse a demand on a carrier that nothing feeds."""
    supplied = supplied_carriers(devices)
    for name, device in devices.items():
        for carrier in sorted(device.needs() - supplied):
            hint = f" Or is the carrier misspelt? {suggest(carrier, sorted(supplied))}"
            raise KeyedError(
                f"devices.{name}.carrier",
                f"nothing can supply '{carrier}'. Add a supply or a renewable on it, or a "
                f"converter that makes it from a supplied carrier.{hint if supplied else ''}",
            )


def check_nothing_is_daily(model: Model) -> None:
    """Refuse a count by the day where episodes cut days, since each part would count as a day."""
    for stock in model.stocks:
        if stock.periods is model.timeline.days:
            raise KeyedError(
                "episode_steps",
                f"'{stock.inflow.device}' counts energy by the day, so episodes must be whole "
                f"days. Use a multiple of {DAY_MINUTES // model.timeline.step_minutes}.",
            )
