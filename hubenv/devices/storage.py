"""A battery, or a tank of heat, cold or fuel."""

from typing import Literal

import numpy as np

from hubenv.base.arrays import Flags, Number
from hubenv.base.params import Name
from hubenv.devices.base import Device
from hubenv.model.blocks import Control, Lever, Stock
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Efficiency, Energy, Limit, Loss, Price
from hubenv.model.step import Step


class Storage(Device):
    """Moves energy in time. It never charges and discharges in one step. Over `h` hours:

    level = level * (1 - loss_per_hour)^h
            + h * (charge_kw * charge_efficiency - discharge_kw / discharge_efficiency)
    """

    steered = True

    kind: Literal["storage"] = "storage"
    carrier: Name
    """What it stores."""
    capacity_kwh: Energy
    """The highest state of charge at the end of a step."""
    min_kwh: Energy = 0.0
    """The lowest state of charge at the end of a step."""
    initial_kwh: Energy = 0.0
    """The state of charge at the start of each episode. It may vary only between episodes."""
    max_charge_kw: Limit | None = None
    """The most that it draws from the carrier."""
    max_discharge_kw: Limit | None = None
    """The most that it gives to the carrier."""
    charge_efficiency: Efficiency = 1.0
    """The share of the draw that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """The share of the energy taken out that reaches the carrier."""
    loss_per_hour: Loss = 0.0
    """The share of the stored energy that is lost in an hour."""
    cost_per_kwh: Price = 0.0
    """Paid for each kWh delivered: wear, for example."""
    final: Literal["at_least", "exactly", "free"] = "at_least"
    """How the state of charge at the episode's end must compare with `final_kwh`."""
    final_kwh: Energy | None = None
    """The target for the episode's end, which may vary likewise. By default `initial_kwh`."""

    @property
    def _target_key(self) -> str:
        return "initial_kwh" if self.final_kwh is None else "final_kwh"

    def provides(self, supplied: set[str]) -> set[str]:
        first, last = (
            self.initial_kwh,
            0.0 if self.final == "free" else getattr(self, self._target_key),
        )
        spare = (
            first > last if isinstance(first, float) and isinstance(last, float) else first != last
        )
        return {self.carrier} if spare else set()

    def declare(self, step: Step) -> None:
        episodes = step.timeline.episodes
        capacity, minimum = step["capacity_kwh"], step["min_kwh"]
        largest = episodes.reduce(np.maximum, capacity) if np.ndim(capacity) else capacity
        if not step.timeline.excerpts.all():
            self._check_levels(step, largest)
        gain = step.hours * step["charge_efficiency"]
        drain = step.hours / step["discharge_efficiency"]
        max_charge, max_discharge = step.limit("max_charge_kw"), step.limit("max_discharge_kw")
        charge = step.flow(
            "charge_kw", {self.carrier: -1.0}, high=np.minimum(max_charge, capacity / gain)
        )
        discharge = step.flow(
            "discharge_kw",
            {self.carrier: 1.0},
            high=np.minimum(max_discharge, largest / drain),
            cost_per_kwh=step["cost_per_kwh"],
        )
        step.never_both(charge, discharge)
        level = Stock(
            f"{step.name}.level_kwh",
            self.carrier,
            inflow=charge,
            outflow=discharge,
            gain=gain,
            drain=drain,
            retention=(1 - step["loss_per_hour"]) ** step.hours,
            capacity=capacity,
            minimum=minimum,
            initial=step["initial_kwh"],
            periods=episodes,
            target_low=0.0 if self.final == "free" else step[self._target_key],
            target_high=step[self._target_key] if self.final == "exactly" else np.inf,
            sags=self._sags(step),
        )
        low = -np.where(np.isinf(max_discharge), discharge.high, max_discharge)
        high = np.where(np.isinf(max_charge), charge.high, max_charge)
        step.add(level, Control(step.name, Lever.STORE, charge, self.carrier, level, low, high))

    def _sags(self, inputs: Inputs) -> bool | Flags:
        """Where min_kwh is at most every level that the store was allowed to have before."""
        if not np.any(inputs["loss_per_hour"]):
            return False
        minimum, initial = inputs["min_kwh"], inputs["initial_kwh"]
        if not np.ndim(minimum):
            sags = np.greater(minimum, 0) & np.less_equal(minimum, initial)
            return np.asarray(sags) if np.ndim(sags) else bool(sags)
        episodes = np.split(np.asarray(minimum), inputs.timeline.episodes.starts[1:])
        lowest = np.concatenate([np.minimum.accumulate(each) for each in episodes])
        return np.asarray(minimum <= np.minimum(lowest, initial))

    def _check_levels(self, step: Step, largest: Number) -> None:
        capacity, minimum = step["capacity_kwh"], step["min_kwh"]
        initial, final, episodes = (
            step["initial_kwh"],
            step[self._target_key],
            step.timeline.episodes,
        )
        for key in ("initial_kwh", self._target_key):
            if np.ndim(step[key]):
                moves = (step[key] != np.roll(step[key], 1)) & ~episodes.opens
                step.refuse(moves, key, "changes within an episode", "Give one number for each.")
        fix = "Lower it, or raise capacity_kwh."
        first, room = _where(initial > largest, initial), _where(initial > largest, largest)
        above = f"{first:g} is above capacity_kwh ({room:g})"
        step.refuse(initial > largest, "initial_kwh", above, fix)
        step.refuse(minimum > capacity, "min_kwh", "is above capacity_kwh", fix)
        if self.final != "free":
            too_high = episodes.closes & (final > capacity)
            too_low = episodes.closes & (final < minimum) & (self.final == "exactly")
            fix = 'Give a final_kwh within the limits, or final = "free".'
            for wrong, how in ((too_high, "too high"), (too_low, "below min_kwh")):
                problem = f"the final state of charge {_where(wrong, final):g} is {how}"
                step.refuse(wrong, "final_kwh", problem, fix)

    def audit(self, ledger: Ledger) -> None:
        charge, discharge = ledger.column("charge_kw"), ledger.column("discharge_kw")
        ledger.within("charge_kw", charge, 0.0, ledger.limit("max_charge_kw"))
        ledger.within("discharge_kw", discharge, 0.0, ledger.limit("max_discharge_kw"))
        ledger.forbid(
            ledger.runs(charge) & ledger.runs(discharge), "charges and discharges at once"
        )
        ledger.feed(self.carrier, discharge - charge)
        ledger.hold(self.carrier, ledger["capacity_kwh"])
        ledger.pay(ledger.hours * ledger["cost_per_kwh"] * discharge)

        added = charge * ledger["charge_efficiency"] - discharge / ledger["discharge_efficiency"]
        kept = np.full(len(added), (1 - ledger["loss_per_hour"]) ** ledger.hours)
        capacity, minimum = np.full(len(added), ledger["capacity_kwh"]), ledger["min_kwh"]
        initial, target = (np.ravel(ledger[key])[0] for key in ("initial_kwh", self._target_key))
        reached, level = np.empty(len(added)), ledger.start("level_kwh", initial)
        for t in range(len(added)):
            reached[t] = level * kept[t] + ledger.hours * added[t]
            level = min(reached[t], capacity[t])
        levels = np.minimum(reached, capacity)
        ledger.agrees("level_kwh", levels, capacity)

        # A store may be left outside its limits by losses or by limits that move, which is
        # priced. Its own power may never take it there.
        ceiling = np.where(ledger.runs(charge), capacity, np.inf)
        ledger.within("level_kwh", reached, np.minimum(reached, 0.0), ceiling)
        short, drawn = minimum - levels, ledger.runs(discharge)
        ledger.overstep(
            short * drawn, capacity, "discharging takes the state of charge below min_kwh"
        )
        left = short * ~drawn
        sags = ledger.part(np.full(ledger.whole.timeline.rows, self._sags(ledger.whole)))
        ledger.sag(left * sags, capacity, "standing loss takes the state of charge below min_kwh")
        ledger.miss(
            left - left * sags, capacity, "the state of charge is left below min_kwh", breach=True
        )
        ledger.miss(reached - capacity, capacity, "energy spills over capacity_kwh", breach=True)
        if self.final != "free" and not ledger.open_ended:
            off = abs(target - level) if self.final == "exactly" else target - level
            ledger.miss(
                off * ledger.timeline.episodes.closes,
                capacity,
                "the final state of charge is missed",
            )


def _where(wrong: bool | Flags, values: Number) -> float:
    """The value in the first wrong row, for a message."""
    return float(np.ravel(values)[np.argmax(wrong) if np.ndim(values) else 0])
