"""Likely mistakes in the devices and in how they are connected."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.devices import Converter, Renewable, Splitter, Storage, Supply
from hubenv.devices.commitment import Unit
from hubenv.devices.shiftable import Shiftable
from hubenv.hub.build import supplied_carriers
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Flow, Model, Option
from hubenv.model.inputs import Inputs
from hubenv.model.timeline import Periods


def device_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    yield from _carriers(hub, model)
    yield from _idling(hub, model)
    for name, device in hub.devices.items():
        inputs = Inputs(name, device, model.timeline)
        if isinstance(device, Renewable) and (most := np.max(inputs["availability"])) > 1.5:
            yield f"{name}.availability reaches {most:g}, but is a share of capacity_kw."
        elif isinstance(device, Storage):
            yield from _storage(device, inputs)
        elif isinstance(device, Supply):
            yield from _supply(device, inputs)
        elif isinstance(device, Shiftable) and (device.day_starts or hub.continuous):
            yield from _cut_window(device, inputs)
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


def _idling(hub: Hub, model: Model) -> Iterator[str]:
    for switch in model.switches:
        unit = hub.devices[switch.on.device]
        # One that is on from the outset is taken to be on standby by design.
        if not isinstance(unit, Unit) or unit.initially_on or not np.any(switch.start_cost):
            continue
        if any(_runs_empty(switch.on, option) for c in model.choices for option in c.options):
            yield (
                f"{switch.name} has a start_cost but no minimum load, so the optimum keeps it on "
                "at 0 kW and pays for one start at most. Set min_input_kw."
            )


def _runs_empty(on: Flow, option: Option) -> bool:
    """Whether an option has the unit on, and lets all its power be 0."""
    forced = [flow for flow, (low, _) in option.items() if np.any(low)]
    return forced == [on] and not any(np.any(weight) for weight in on.terms.values())


def _cut_window(device: Shiftable, inputs: Inputs) -> Iterator[str]:
    """A window that stays open into more days than its length needs is owed once too often."""
    timeline, inside, day = inputs.timeline, device.open_steps(inputs), device.days(inputs).index
    spells = Periods(timeline.episodes.closes | (inside != np.roll(inside, -1)))
    first, last = spells.starts, np.flatnonzero(spells.closes)
    whole = inside[first] & ~timeline.episodes.opens[first] & ~timeline.episodes.closes[last]
    span = timeline.times[last] - timeline.times[first]
    if (cut := whole & (day[last] - day[first] > span // np.timedelta64(1, "D"))).any():
        yield (
            f"{inputs.name}.window opens at {timeline.place(first[cut.argmax()])}, and the start "
            "of a day cuts it. Both days owe their whole energy. Set day_starts to a time at which "
            "the window opens or is shut."
        )


def _storage(device: Storage, inputs: Inputs) -> Iterator[str]:
    if device.final == "free" and device.final_kwh is not None:
        yield f'{inputs.name}.final_kwh has no effect with final = "free".'


def _supply(device: Supply, inputs: Inputs) -> Iterator[str]:
    if device.sell_price is not None:
        most = _full(inputs.limit("max_kw"), inputs)
        if most.any() and np.any((most == 0) & (inputs.limit("max_sell_kw") > 0)):
            yield f"{inputs.name} can sell while max_kw is 0. In an outage, limit max_sell_kw too."
    if (most_kg := np.max(inputs["co2_kg_per_kwh"])) > 5:
        yield f"{inputs.name}.co2_kg_per_kwh reaches {most_kg:g}. Is it in grams?"


def _full(values: Number, inputs: Inputs) -> Array:
    return np.full(inputs.timeline.rows, values, dtype=np.float64)
