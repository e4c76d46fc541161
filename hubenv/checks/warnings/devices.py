"""Likely mistakes in the devices and in how they are connected."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.devices import Converter, Renewable, Splitter, Storage, Supply
from hubenv.hub.build import declare, supplied_carriers
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model
from hubenv.model.inputs import Inputs
from hubenv.model.terminal import spare_kw


def device_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    yield from _carriers(hub, model)
    yield from _shortages(hub, model)
    for name, device in hub.devices.items():
        inputs = Inputs(name, device, model.timeline)
        if isinstance(device, Renewable) and (most := np.max(inputs["availability"])) > 1.5:
            yield f"{name}.availability reaches {most:g}, but is a share of capacity_kw."
        elif isinstance(device, Storage):
            yield from _storage(device, inputs)
        elif isinstance(device, Supply):
            yield from _supply(device, inputs)
        elif isinstance(device, Converter):
            yield from (
                f"{name} makes {most:g} kW of {carrier} from 1 kW. Efficiencies are fractions."
                for carrier in device.outputs
                if (most := np.max(inputs[f"outputs.{carrier}"])) > 20
            )


def _carriers(hub: Hub, model: Model) -> Iterator[str]:
    supplied = supplied_carriers(hub.devices)
    for carrier in model.carriers:
        users = {f.device for f in model.flows if carrier in f.terms and f.device in hub.devices}
        if carrier not in supplied:
            yield f"nothing supplies '{carrier}', so {', '.join(sorted(users))} cannot use it."
        elif len(users) == 1 and isinstance(hub.devices[min(users)], Splitter):
            yield (
                f"nothing takes '{carrier}', which blocks all outputs of {users.pop()}. Drop the "
                "splitter, and connect the other devices to its input."
            )
        elif len(users) == 1:
            yield f"only {users.pop()} is on '{carrier}'. Is the carrier misspelt?"


def _shortages(hub: Hub, model: Model) -> Iterator[str]:
    declared = declare(hub.devices, model.timeline)
    spare, _ = spare_kw(declared, set(), np.inf)
    for carrier, demand in declared.sheddable.items():
        short = np.full(model.timeline.rows, -spare[carrier])
        if count := int(np.sum(short > 1e-9 * np.max(demand))):
            place = model.timeline.place(int(short.argmax()))
            yield (
                f"the demand for {carrier} is above what the devices can serve in {count:,} "
                f"steps, by up to {short.max():.4g} kW at {place}."
            )


def _storage(device: Storage, inputs: Inputs) -> Iterator[str]:
    episodes = inputs.timeline.episodes
    if device.final == "free" and device.final_kwh is not None:
        yield f'{inputs.name}.final_kwh has no effect with final = "free".'
    rise = inputs.hours * inputs["charge_efficiency"] * inputs.limit("max_charge_kw")
    first = device.initial_kwh + _full(rise, inputs)[episodes.starts]
    if np.any(_full(inputs["min_kwh"], inputs)[episodes.starts] > first):
        yield f"{inputs.name} starts below min_kwh, and every policy pays for it. Set initial_kwh."
    reach = device.initial_kwh + episodes.reduce(np.add, rise).min()
    if device.final != "free" and (device.final_kwh or 0.0) > reach:
        yield f"{inputs.name} can reach {reach:g} kWh, so every policy misses final_kwh."


def _supply(device: Supply, inputs: Inputs) -> Iterator[str]:
    if device.sell_price is not None:
        most = _full(inputs.limit("max_kw"), inputs)
        if most.any() and np.any((most == 0) & (inputs.limit("max_sell_kw") > 0)):
            yield f"{inputs.name} can sell while max_kw is 0. In an outage, limit max_sell_kw too."
    if (most_kg := np.max(inputs["co2_kg_per_kwh"])) > 5:
        yield f"{inputs.name}.co2_kg_per_kwh reaches {most_kg:g}. Is it in grams?"


def _full(values: Number, inputs: Inputs) -> Array:
    return np.full(inputs.timeline.rows, values, dtype=np.float64)
