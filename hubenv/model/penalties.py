"""Default penalties: high enough that failing is a last resort, and in a fixed order.

A multiple of the highest kWh price is enough where costs are linear. A start costs a lump however
little is needed, and standing loss compounds, so hubs with those get higher defaults.

D is the most expensive way to get a kWh through any chain of devices, rounded up to 1, 2 or 5 times
a power of ten. It covers all splits, so that the optimum avoids penalties on test days too. Three
prices have no key:

- Standing loss alone takes a store below `min_kwh`: 2 D over the share that is kept (below), in
  each step, as `missed_kwh`.
- A store is out of range otherwise, as when a limit moves: 100 times the highest penalty, as
  `missed_kwh`. Energy above a falling capacity spills. A store below its minimum stays there, is
  charged for in each step, and cannot be discharged.
- A unit that is locked on has no input: the same, as `unserved_kwh`.

Where costs are lumpy or compound, the defaults rise, by a factor of 1,000 at most. A unit's
shortest run is a start, a stop, and its minimum load over its minimum up and down times.

- Where a demand may depend on such a unit, they rise until shedding 0.1% of its peak for one step
  costs more than the run.
- Where a demand charge has tiers, until shedding as much costs more than the largest jump between
  two.
- Where a target may depend on such a unit, until missing 1% of it, or half a step of a task, costs
  more than the run.
- Where a store has standing loss, until `missed` is 2 D over the share that is kept through a day
  and the longest time without charging.

The defaults keep their order. Those of `unserved` and `surplus` are at least 10 times `missed`. If
you set `unserved`, the default of `missed` stays below it, losses included, so that a store serves
a load before it keeps its final state of charge. A penalty that is set below D is an ordinary
price: the hub pays it sooner than cut a request back.
"""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Number
from hubenv.model.blocks import Model, Prices, Purpose, Stock
from hubenv.model.prices import LEAST_YIELD, highest_price, largest, round_up
from hubenv.model.spare import spare_kw

DEMAND_SHARE = 0.001
"""This share of a carrier's highest demand, for one step, is worth a start."""
TARGET_SHARE = 0.01
"""So is this share of a final level or of a day's energy."""
BAND_K = 0.1
"""So are these kelvin outside a comfort band, for one step."""
RESERVE = 0.25
"""The share of a demand that must be spare as well, since spare power is only an estimate."""
MOST_RAISED = 1000.0
"""How far the defaults may rise. Beyond it, the solvers' rounding would turn into money."""


def penalty_prices(
    model: Model, carbon: float, unserved: float | None, surplus: float | None, missed: float | None
) -> Prices:
    """The given penalties, and defaults for those that are None."""
    highest = highest_price(model, carbon)
    stored = 2 * highest / min((_kept(model, stock) for stock in model.stocks), default=1.0)
    for_targets, for_demands = _lump_prices(model, carbon)
    for_demands = max([for_demands, *_tier_prices(model)])
    default = _raised(10 * highest, max(stored, for_targets))
    severe = max(100 * highest, 10 * max(default, missed or 0.0))
    if missed is None:
        # A store that serves a load misses its target by more than it delivers.
        missed = min(default, 0.8 * unserved * _least_delivered(model)) if unserved else default
    if unserved is None:
        unserved = severe = max(severe, _raised(100 * highest, for_demands))
    surplus = severe if surplus is None else surplus
    breach = 100 * max(unserved, surplus, missed, highest)
    return Prices(highest, missed, unserved, surplus, breach, carbon, min(stored, default))


def _raised(price: float, needed: float) -> float:
    return price if needed <= price else min(round_up(needed), MOST_RAISED * price)


def _lump_prices(model: Model, carbon: float) -> tuple[float, float]:
    """The prices at which a small miss, and a little unserved demand, pay for a unit's run."""
    lumps = _lumps(model, carbon)
    if not lumps:
        return 0.0, 0.0
    money: dict[str, float] = {}
    for device, lump in lumps.items():
        terms = [each for f in model.flows if f.device == device for each in f.terms.items()]
        for carrier in _yields(model, {name for name, weight in terms if np.any(weight > 0)}):
            money[carrier] = max(money.get(carrier, 0.0), lump)
    # Only what the rest of the plant may not cover can come to depend on a start.
    limited = {flow for stock in model.stocks for flow in (stock.inflow, stock.outflow) if flow}
    spare, _ = spare_kw(model, limited | {f for f in model.flows if f.device in lumps}, np.inf)
    for_targets = for_demands = 0.0
    for carrier, lump in money.items():
        demand = model.sheddable.get(carrier, 0.0)
        kw = spare[carrier] - RESERVE * demand
        if np.any(kw < 0) and (kwh := largest(demand) * model.timeline.step_hours):
            for_demands = max(for_demands, lump / (DEMAND_SHARE * kwh))
        for kwh in _targets_at_risk(model, carrier, kw):
            for_targets = max(for_targets, lump / kwh)
    return for_targets, for_demands


def _tier_prices(model: Model) -> Iterator[float]:
    """The prices at which a little unserved demand costs more than the tier that it dodges."""
    for peak in (each for each in model.peaks if each.tiers):
        jump = largest(peak.rate) * largest(np.diff([fee for _, fee in peak.tiers]))
        for carrier in _yields(model, set(peak.flow.terms)):
            if kwh := largest(model.sheddable.get(carrier, 0.0)) * model.timeline.step_hours:
                yield jump / (DEMAND_SHARE * kwh)


def _lumps(model: Model, carbon: float) -> dict[str, float]:
    """What each unit's shortest run can cost: a start, a stop, and its minimum load meanwhile."""
    least_kw: dict[str, float] = {}
    for choice in model.choices:
        for flow, (low, _) in (each for option in choice.options for each in option.items()):
            # A part-load curve's indicator carries its minimum load, and its segments the rest.
            segment = flow.purpose == Purpose.POWER and model.links & flow.terms.keys()
            taken = [largest(low * np.minimum(weight, 0.0)) for weight in flow.terms.values()]
            if not segment and (kw := max(taken, default=0.0)):
                least_kw[flow.device] = max(least_kw.get(flow.device, 0.0), kw)
    price = highest_price(model, carbon, with_starts=False) if least_kw else 0.0
    lumps = {device: kw * model.timeline.step_hours * price for device, kw in least_kw.items()}
    for switch in model.switches:
        # A unit that could not restart in time must idle through its minimum down time too.
        steps = min(switch.up_steps + switch.down_steps - 1, model.timeline.episode_steps)
        device = switch.on.device
        lumps[device] = steps * lumps.get(device, 0.0)
        lumps[device] += largest(switch.start_cost + switch.stop_cost)
    return lumps


def _targets_at_risk(model: Model, carrier: str, spare: Number) -> Iterator[float]:
    """For each target that `spare` kW may not meet, the kWh that must be worth a start."""
    stocks = [s for s in model.stocks if s.carrier == carrier and np.any(s.target_low)]
    tasks = {switch.on.device for switch in model.switches}
    for stock in stocks:
        most, is_task = stock.inflow.high, stock.inflow.device in tasks
        share = spare / len(stocks)
        if stock.band:
            yield from [BAND_K * stock.kwh_per_unit] * (not np.all(share >= most))
            continue
        ample = np.all(share >= most)
        if not (ample or is_task) and np.all(share >= 0):
            reach = stock.periods.reduce(np.add, stock.gain * np.minimum(share, most))
            ample = np.all(reach * _kept(model, stock) >= 2 * stock.target_low)
        # A task misses whole steps.
        kwh = (
            largest(stock.gain * most) / 2 if is_task else TARGET_SHARE * largest(stock.target_low)
        )
        if kwh and not ample:
            yield kwh


def _yields(model: Model, sources: set[str]) -> dict[str, float]:
    """The carriers that the sources can be turned into, with the best yield of each, up to 1."""
    reached = dict.fromkeys(sources, 1.0)
    converters = [flow for flow in model.flows if len(flow.terms) > 1]
    for _ in model.balances:
        before = dict(reached)
        for flow in converters:
            inputs = [n for n, weight in flow.terms.items() if n in reached and np.any(weight < 0)]
            for source in inputs:
                for name, weight in flow.terms.items():
                    if (made := float(np.max(weight)) / largest(flow.terms[source])) > 0:
                        best = max(reached.get(name, 0.0), reached[source] * made)
                        reached[name] = min(best, 1.0)
        if reached == before:
            break
    return reached


def _least_delivered(model: Model) -> float:
    """The least demand that is served by giving up one kWh of a target."""
    shares = [1.0]
    for stock in model.stocks:
        released = (
            model.timeline.step_hours / largest(stock.drain * stock.kwh_per_unit)
            if stock.outflow
            else 1.0
        )
        reached = _yields(model, {stock.carrier})
        shares += [released * reached[name] for name in reached.keys() & model.sheddable.keys()]
    return max(min(shares), LEAST_YIELD)


def _kept(model: Model, stock: Stock) -> float:
    """The share of a kWh that is left after a day, and the longest wait for more."""
    retention = float(np.min(stock.retention))
    if retention == 1 or stock.handover or stock.band:
        return 1.0
    steps = round(24 / model.timeline.step_hours) + _longest_gap(model, stock)
    return max(retention ** min(steps, model.timeline.episode_steps), 0.1 / MOST_RAISED)


def _longest_gap(model: Model, stock: Stock) -> int:
    """The most steps in a row in which a store has nothing to charge from."""
    stores = {f for s in model.stocks if s.outflow for f in (s.inflow, s.outflow)}
    spare: Number = spare_kw(model, stores, np.inf)[0][stock.carrier]
    rows = np.arange(model.timeline.rows)
    fed = (np.minimum(spare, stock.inflow.high) > 0) | model.timeline.episodes.opens
    return int(np.max(rows - np.maximum.accumulate(np.where(fed, rows, 0))))
