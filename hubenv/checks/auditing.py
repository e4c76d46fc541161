"""An independent check of any schedule, written from the devices' equations in plain NumPy.

It shares nothing with the compiled model but the inputs, so a fault in that model, in the kernel
or in the oracle shows as a violation or as another cost.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hubenv.base.arrays import Number
from hubenv.base.errors import HubError
from hubenv.hub.loading import HubSource, load
from hubenv.model.episodes import Episode, run_of
from hubenv.model.ledger import Books, Ledger


@dataclass(frozen=True)
class Audit:
    """What a schedule costs, and what is wrong with it."""

    cost: float
    """The objective: operating cost, plus the price of CO2, plus penalties."""
    operating_cost: float
    penalty_cost: float
    co2_kg: float
    unserved_kwh: float
    violations: list[str]
    """Broken physics: a carrier that does not balance, or a device outside its limits."""
    shortfalls: list[str]
    """What is possible but priced: unserved demand, surplus, and missed terminal constraints."""
    balances_kw: dict[str, pd.DataFrame] = field(repr=False, compare=False)
    """For each carrier, what each device gives in each step. What it takes is negative."""

    @property
    def ok(self) -> bool:
        """Whether the schedule is physically possible."""
        return not self.violations


def audit(
    hub: HubSource, episode: Episode, schedule: pd.DataFrame, *, tolerance: float = 1e-6
) -> Audit:
    """Check a schedule, with one row per step and the columns of `Plan.schedule`, and bill it.

    `tolerance` is relative to the largest value of whatever is checked.

    Columns that follow from others, such as states of charge and outputs, may be left out. It takes
    whole episodes and training windows, so not a plan that was given a `start`.
    """
    hub = load(hub)
    timeline = hub.timeline([episode])
    if len(schedule) != episode.steps:
        raise HubError(f"the schedule has {len(schedule)} rows for {episode.steps} steps.")
    books = Books(timeline, schedule, tolerance, hub.timeline([run_of(episode)[0]]))
    for name, device in hub.devices.items():
        device.audit(Ledger(name, device, books))
        books.money += device.fixed_cost_per_day * episode.steps * timeline.step_hours / 24

    prices, hours = hub.prices, timeline.step_hours
    penalty = prices.missed * books.missed_kwh + prices.breach * books.breach_kwh
    penalty += prices.sag * books.sag_kwh + books.penalties
    unserved_kwh, busiest = 0.0, max(float(np.max(kw)) for kw in books.gross_kw.values())
    balances = {}
    for carrier, fed in books.fed_kw.items():
        unserved = books.column(f"unserved.{carrier}_kw", 0.0)
        surplus = books.column(f"surplus.{carrier}_kw", 0.0)
        balances[carrier] = fed | {"unserved": unserved, "surplus": -surplus}
        # A carrier that barely flows inherits the rounding of those that it is converted from.
        scale = np.maximum(books.gross_kw[carrier], 1e-3 * busiest)
        for excess, text in (
            (np.abs(sum(balances[carrier].values())), "is out of balance"),
            (-np.minimum(unserved, surplus), "has negative unserved or surplus power"),
        ):
            books.violations += books.describe(excess, scale, f"{carrier} {text}")
        books.shortfalls += books.describe(unserved, scale, f"{carrier} is short")
        books.shortfalls += books.describe(surplus, scale, f"{carrier} is in surplus")
        starved = np.maximum(unserved - books.demand_kw.get(carrier, 0.0), 0.0)
        per_hour = prices.unserved * (unserved - starved) + prices.breach * starved
        penalty += hours * float(np.sum(per_hour + prices.surplus * surplus))
        unserved_kwh += hours * float(unserved.sum())
    return Audit(
        cost=books.money + hub.carbon_price * books.co2_kg + penalty,
        operating_cost=books.money,
        penalty_cost=penalty,
        co2_kg=books.co2_kg,
        unserved_kwh=unserved_kwh,
        violations=books.violations,
        shortfalls=books.shortfalls,
        balances_kw={c: _frame(kw, schedule.index) for c, kw in balances.items()},
    )


def _frame(columns: dict[str, Number], index: pd.Index) -> pd.DataFrame:
    """One block, which pandas builds far faster than it joins columns."""
    values = np.empty((len(index), len(columns)))
    for i, column in enumerate(columns.values()):
        values[:, i] = column
    return pd.DataFrame(values, index, list(columns), copy=False)
