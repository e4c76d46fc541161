"""What is allowed in a hub, but is more likely a slip than meant."""

from collections.abc import Iterator

import numpy as np

from hubenv.devices import Converter, Renewable, Splitter, Storage, Supply
from hubenv.devices.renewable import Generator
from hubenv.devices.wind import Wind
from hubenv.hub import Hub, site_of
from hubenv.inputs import Inputs
from hubenv.model.blocks import Model
from hubenv.model.build import declare, supplied_carriers
from hubenv.model.steering import spare_kw
from hubenv.quantities import Array, Number
from hubenv.timeline import DAY_MINUTES

WHOLE_UNITS = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "\u20ac", "$", "\u00a3"}
"""Currencies in which a kWh costs well under 1."""
SUN_WORDS = ("pv", "solar", "sun", "photo", "roof")


def likely_slips(hub: Hub, model: Model) -> list[str]:
    """A sentence for each. `model` covers all the hub's episodes."""
    found = [
        *_carriers(hub, model),
        *_prices(hub, model),
        *_shortages(hub, model),
        *_data(hub, model),
    ]
    for name, device in hub.devices.items():
        inputs = Inputs(name, device, model.timeline)
        if isinstance(device, Generator):
            found += _generator(device, inputs)
        elif isinstance(device, Storage):
            found += _storage(device, inputs)
        elif isinstance(device, Supply):
            found += _supply(device, inputs)
        elif isinstance(device, Converter):
            found += [
                f"{name} makes {most:g} kW of {carrier} from 1 kW. Efficiencies are fractions."
                for carrier in device.outputs
                if (most := np.max(inputs[f"outputs.{carrier}"])) > 20
            ]
    return found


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


def _prices(hub: Hub, model: Model) -> Iterator[str]:
    usual = {
        f"{name}.{key}": median
        for name, device in hub.devices.items()
        for key in ("price", "sell_price")
        if isinstance(device, Supply) and getattr(device, key) is not None
        if (median := float(np.median(np.abs(Inputs(name, device, model.timeline)[key]))))
    }
    least = min(usual.values(), default=0.0)
    whole_units = hub.currency.upper() in WHOLE_UNITS
    for key, price in usual.items():
        if price > 5 if whole_units else price > 100 * least or (price > 20 and not hub.currency):
            yield f"{key} is about {price:.3g} per kWh. Is it per MWh, or in cents?"
        elif whole_units and price < 1e-3:
            yield f"{key} is only about {price:.3g} per kWh. Was it divided by 1,000 twice?"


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


def _data(hub: Hub, model: Model) -> Iterator[str]:
    site = site_of(hub)
    accounts = site.accounts if site else {}
    for name in sorted(hub.series.named.keys() - hub.series_uses().keys() - accounts.keys()):
        yield f"no device uses [series.{name}]."
    for name, account in accounts.items():
        if (theirs := account["currency"]) and _differ(theirs, hub.currency):
            yield f"series '{name}' is in {theirs}, but the hub's currency is {hub.currency}."
    daily = [s.inflow.device for s in model.stocks if s.periods is model.timeline.days]
    if daily and (hub.episode_steps * hub.step_minutes) % DAY_MINUTES:
        yield f"the episode ends within a day, which {', '.join(daily)} counts as a whole one."
    for split in ("train", "validation", "test"):
        if split not in hub.splits:
            yield f"the {split} split is empty."


def _differ(*currencies: str) -> bool:
    """Whether they are different ISO codes. A sign or a word could be either."""
    codes = {each.upper() for each in currencies if len(each) == 3 and each.isalpha()}
    return len(codes) > 1


def _generator(device: Generator, inputs: Inputs) -> Iterator[str]:
    name, timeline = inputs.name, inputs.timeline
    if isinstance(device, Renewable) and (most := np.max(inputs["availability"])) > 1.5:
        yield f"{name}.availability reaches {most:g}, but is a share of capacity_kw."
    words = f"{name} {getattr(device, 'availability', '')}".lower()
    solar = any(word in words for word in SUN_WORDS) or not isinstance(device, Renewable | Wind)
    if solar and not isinstance(device, Wind) and timeline.episode_steps * inputs.hours >= 24:
        kw = _full(device.available_kw(inputs), inputs)
        night = (timeline.minute >= 23 * 60) | (timeline.minute < 2 * 60)
        if night.any() and (mean := kw[night].mean()) > 0.02 * kw.mean():
            yield f"{name} gives {mean:.3g} kW around midnight. Is the time zone right?"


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
