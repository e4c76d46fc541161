"""A hub's episode as a PyPSA network: a second opinion on the optimum.

It is written from the devices' keys and never calls `hub.model`. All that it shares with the oracle
is the reading of a key's value in each step. It has no penalties, so it agrees with the oracle
only where the optimum pays none.
"""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from benchmarks.agreement import MIP_GAP
from hubenv import Episode, Hub, HubError
from hubenv.base.arrays import Array, Number
from hubenv.devices import Converter, Demand, Device, Renewable, Storage, Supply
from hubenv.model.inputs import Inputs

# A key that is not listed, such as one added to a device later, is refused and not ignored.
_KEYS: dict[type[Device], str] = {
    Supply: "carrier price max_kw co2_kg_per_kwh sell_price max_sell_kw",
    Demand: "carrier power_kw efficiency",
    Renewable: "carrier capacity_kw availability cost_per_kwh",
    Converter: """input outputs max_input_kw min_input_kw cost_per_kwh start_cost stop_cost
        min_up_hours min_down_hours initially_on hours_in_initial_state control
        ramp_kw_per_hour initial_input_kw""",
    Storage: """carrier capacity_kwh min_kwh initial_kwh max_charge_kw max_discharge_kw
        charge_efficiency discharge_efficiency loss_per_hour cost_per_kwh final final_kwh""",
}


class UntranslatableError(HubError):
    """The hub uses something that the translation does not cover."""

    def __init__(self, key: str, what: str) -> None:
        super().__init__(f"{key}: {what} has no translation to PyPSA.")


def pypsa_optimum(hub: Hub, episode: Episode, *, exclusive: bool = True) -> float:
    """The least cost of an episode according to PyPSA and HiGHS.

    Without `exclusive`, a store may charge and discharge at once and a supply may buy and sell at
    once, as is usual in PyPSA. That is a relaxation of the hub.
    """
    for library in ("pypsa", "linopy"):
        logging.getLogger(library).setLevel(logging.ERROR)
    with pypsa.option_context("api.legacy_string_dtype", False):
        translation = Translation(hub, episode, exclusive=exclusive)
        network = translation.network
        model = network.optimize.create_model(include_objective_constant=False)
        translation.add_rules(model)
        options = {"mip_rel_gap": MIP_GAP, "output_flag": False}
        _, condition = model.solve("highs", io_api="direct", progress=False, **options)
    if condition != "optimal":
        raise HubError(
            f"PyPSA ends episode {episode.id} of '{hub.name}' as {condition}. It has no penalties, "
            "so every demand and target must be within reach."
        )
    return float(model.objective.value)


class Translation:
    """The `network`, and the few rules for which PyPSA has no attribute."""

    def __init__(self, hub: Hub, episode: Episode, *, exclusive: bool = True) -> None:
        if hub.penalties.model_dump(exclude_none=True):
            raise UntranslatableError("penalties", "a price for what goes wrong")
        self.exclusive, self.carbon_price = exclusive, hub.carbon_price
        self.steps, self.hours = episode.steps, hub.step_minutes / 60
        self._opposed: list[tuple[str, dict[str, Array]]] = []
        self._held: list[tuple[str, int, bool]] = []
        self.network: Any = pypsa.Network()
        self.network.set_snapshots(range(self.steps))
        self.network.snapshot_weightings *= self.hours
        self.network.add("Bus", list(hub.carriers))
        adders: dict[type[Device], Callable[[Any, Inputs], None]] = {
            Supply: self._add_supply,
            Demand: self._add_demand,
            Renewable: self._add_renewable,
            Converter: self._add_converter,
            Storage: self._add_storage,
        }
        timeline = hub.timeline([episode])
        for name, device in hub.devices.items():
            _check_keys(name, device)
            adders[type(device)](device, Inputs(name, device, timeline))

    def add_rules(self, model: Any) -> None:
        """Add to the network's linopy model what the network could not hold."""
        for component, flows in self._opposed:
            (first, first_most), (second, second_most) = flows.items()
            snapshots, power = self.network.snapshots, model[f"{component}-p"]
            way = model.add_variables(binary=True, coords=[snapshots], name=f"{first}-runs")
            ahead, back = (power.sel(name=name, drop=True) for name in flows)
            most, most_back = (pd.Series(each, snapshots) for each in (first_most, second_most))
            model.add_constraints(ahead - way * most <= 0, name=f"{first}-alone")
            model.add_constraints(back + way * most_back <= most_back, name=f"{second}-alone")
        for name, steps, on in self._held:
            status = model["Link-status"].sel(name=name, drop=True).isel(snapshot=slice(steps))
            model.add_constraints(status == int(on), name=f"{name}-held")

    def _full(self, values: Number) -> Array:
        return np.full(self.steps, values, dtype=np.float64)

    def _add(self, component: str, name: str, **attributes: Any) -> None:
        for key, value in attributes.items():
            if isinstance(value, np.ndarray):
                steady = np.all(value == value.flat[0])
                attributes[key] = float(value.flat[0]) if steady else pd.Series(value)
        self.network.add(component, name, **attributes)

    def _range(self, most: Number, least: Number = 0.0) -> dict[str, Number]:
        """Limits in kW as PyPSA has them: a size, and shares of it."""
        if math.isinf(size := float(np.max(most))):
            return {"p_nom": size}
        size = max(size, float(np.max(np.abs(least)))) or 1.0
        return {"p_nom": size, "p_max_pu": most / size, "p_min_pu": least / size}

    def _never_both(self, device: str, component: str, flows: dict[str, Number]) -> None:
        if not self.exclusive:
            return
        if any(np.any(np.isinf(most)) for most in flows.values()):
            raise UntranslatableError(f"devices.{device}", "an either/or without both maxima")
        self._opposed.append((component, {name: self._full(kw) for name, kw in flows.items()}))

    def _add_supply(self, supply: Supply, keys: Inputs) -> None:
        buy, sell, bus = f"{keys.name}.buy", f"{keys.name}.sell", supply.carrier
        price = keys["price"] + self.carbon_price * keys["co2_kg_per_kwh"]
        most = keys.limit("max_kw")
        self._add("Generator", buy, bus=bus, marginal_cost=price, **self._range(most))
        if supply.sell_price is not None:
            earned, most_sold = keys["sell_price"], keys.limit("max_sell_kw")
            sold = self._range(most_sold)
            self._add("Generator", sell, bus=bus, sign=-1, marginal_cost=-earned, **sold)
            if np.any((earned > price) & (most > 0) & (most_sold > 0)):
                self._never_both(keys.name, "Generator", {buy: most, sell: most_sold})

    def _add_demand(self, demand: Demand, keys: Inputs) -> None:
        draw = keys["power_kw"] / keys["efficiency"]
        self._add("Load", keys.name, bus=demand.carrier, p_set=draw)

    def _add_renewable(self, source: Renewable, keys: Inputs) -> None:
        limits, cost = self._range(keys["capacity_kw"] * keys["availability"]), keys["cost_per_kwh"]
        self._add("Generator", keys.name, bus=source.carrier, marginal_cost=cost, **limits)

    def _add_converter(self, unit: Converter, keys: Inputs) -> None:
        link: dict[str, Any] = {"bus0": unit.input, "marginal_cost": keys["cost_per_kwh"]}
        for port, carrier in enumerate(unit.outputs, start=1):
            link[f"bus{port}"] = carrier
            link["efficiency" if port == 1 else f"efficiency{port}"] = keys[f"outputs.{carrier}"]
        least, most = keys["min_input_kw"], keys.limit("max_input_kw")
        remembers = unit.start_cost or unit.stop_cost or unit.min_up_hours or unit.min_down_hours
        if remembers or np.any(least):
            if unit.max_input_kw is None:
                raise UntranslatableError(f"devices.{keys.name}", "an on/off unit without a size")
            link |= self._commitment(unit, keys)
        able = least <= most
        limits = self._range(np.where(able, most, 0.0), np.where(able, least, 0.0))
        if unit.ramp_kw_per_hour:
            link |= self._ramp(unit, keys, unit.ramp_kw_per_hour * self.hours)
        self._add("Link", keys.name, **link, **limits)

    def _ramp(self, unit: Converter, keys: Inputs, step_kw: float) -> dict[str, Any]:
        least, most, before = keys["min_input_kw"], keys["max_input_kw"], unit.initial_input_kw or 0
        if np.ptp(least) or np.ptp(most):
            raise UntranslatableError(f"devices.{keys.name}", "a ramp between limits that vary")
        least, most = float(np.max(least)), float(np.max(most))
        if least and (before < least if unit.initially_on else before):
            raise UntranslatableError(f"devices.{keys.name}", "a ramp from below the minimum load")
        share, jump = min(step_kw / most, 1.0), min(max(step_kw, least) / most, 1.0)
        return {
            "p_init": before,
            "ramp_limit_up": share,
            "ramp_limit_down": share,
            "ramp_limit_start_up": jump,
            "ramp_limit_shut_down": jump,
        }

    def _commitment(self, unit: Converter, keys: Inputs) -> dict[str, Any]:
        def steps(hours: float) -> int:
            return max(math.ceil(round(hours / self.hours, 9)), 0)

        for key in ("start_cost", "stop_cost"):
            if np.ptp(keys[key]):
                raise UntranslatableError(f"devices.{keys.name}.{key}", "a cost that varies")
        owed = unit.min_up_hours if unit.initially_on else unit.min_down_hours
        held = unit.hours_in_initial_state
        left = 0 if held is None else steps(owed - held)
        before = steps(owed) - left
        if before == 0 and left:
            # PyPSA reads "on for no whole step" as off, so it cannot hold such a unit itself.
            self._held.append((keys.name, left, unit.initially_on))
        return {
            "committable": True,
            "start_up_cost": keys["start_cost"],
            "shut_down_cost": keys["stop_cost"],
            "min_up_time": steps(unit.min_up_hours),
            "min_down_time": steps(unit.min_down_hours),
            "up_time_before": max(before, 1) if unit.initially_on else 0,
            "down_time_before": 0 if unit.initially_on else max(before, 1),
        }

    def _add_storage(self, store: Storage, keys: Inputs) -> None:
        inside, outside = f"{keys.name}.inside", store.carrier
        size = self._add_level(store, keys, inside)
        into, out_of = keys["charge_efficiency"], keys["discharge_efficiency"]
        # No step can move more than the whole store, which gives an unlimited flow a maximum.
        # A link's power is that at its start, so discharge is counted inside the store.
        drawn = np.minimum(keys.limit("max_charge_kw"), size / self.hours / into)
        taken = np.minimum(keys.limit("max_discharge_kw") / out_of, size / self.hours)
        wear = keys["cost_per_kwh"] * out_of
        if np.all((into == 1) & (out_of == 1) & (wear == 0)):
            # One link that runs both ways needs no binaries, so PyPSA is not slowed by any.
            self._add("Link", keys.name, bus0=outside, bus1=inside, **self._range(drawn, -taken))
            return
        charge, discharge = f"{keys.name}.charge", f"{keys.name}.discharge"
        self._add("Link", charge, bus0=outside, bus1=inside, efficiency=into, **self._range(drawn))
        back = {"efficiency": out_of, "marginal_cost": wear, **self._range(taken)}
        self._add("Link", discharge, bus0=inside, bus1=outside, **back)
        self._never_both(keys.name, "Link", {charge: drawn, discharge: taken})

    def _add_level(self, store: Storage, keys: Inputs, bus: str) -> float:
        """Add a store's contents on a bus of their own, and return the most that it holds."""
        low, high = self._full(keys["min_kwh"]), self._full(keys["capacity_kwh"])
        size = float(high.max())
        first = np.ravel(keys["initial_kwh"])[0]
        target = first if store.final_kwh is None else np.ravel(keys["final_kwh"])[0]
        if store.final != "free":
            low[-1] = max(low[-1], target)
        if store.final == "exactly":
            high[-1] = target
        # PyPSA takes no standing loss from the initial level, so it is taken here.
        loss = self._full(keys["loss_per_hour"])
        initial, loss[0] = first * (1 - loss[0]) ** self.hours, 0.0
        unit = size or 1.0
        levels = {"e_nom": unit, "e_min_pu": low / unit, "e_max_pu": high / unit}
        self._add("Bus", bus)
        self._add("Store", keys.name, bus=bus, e_initial=initial, standing_loss=loss, **levels)
        return size


def _check_keys(name: str, device: Device) -> None:
    if type(device) not in _KEYS:
        raise UntranslatableError(f"devices.{name}", f"the kind '{device.kind}'")
    known = {"kind", *_KEYS[type(device)].split()}
    for key, field in type(device).model_fields.items():
        if key not in known and getattr(device, key) != field.default:
            raise UntranslatableError(f"devices.{name}.{key}", "this key")
