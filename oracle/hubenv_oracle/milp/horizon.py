"""A model's step repeated over an episode, with the states that link the steps."""

import math
from collections.abc import Container
from functools import lru_cache
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.arrays import Array, Flags, Number, anywhere
from hubenv.model.blocks import Choice, Flow, Model, Peak, Prices, Purpose, Stock, Switch
from hubenv.model.timeline import Periods
from hubenv_oracle.milp.disjunction import Bounds, Disjunction
from hubenv_oracle.milp.peaks import add_plain_peak, add_ranked_peak
from hubenv_oracle.milp.program import Indices, Program
from hubenv_oracle.milp.ramps import RampRows

STATED = "stated"
"""In place of a key of `[penalties]`, for a price that a device states."""
LONG_CHAIN, SEAM_STEPS = 2000, 500
"""A level that is carried through more steps than this gets seams at this interval."""


def program_for(model: Model, prices: Prices) -> Program:
    """An empty program in units that suit the model. Powers of two scale without rounding."""
    demand = float(np.max(sum(model.sheddable.values())))
    limits = [np.asarray(f.high).max() for f in model.flows if f.purpose == Purpose.POWER]
    typical = max(demand, 1e-3 * float(median([each for each in limits if each] or [1.0])))
    # The unit of energy must differ from that of pure numbers, which is 1.
    kw = 2.0 ** (round(math.log2(typical / 100)) or 1)
    money = kw * model.timeline.step_hours * prices.highest / 1000
    return Program(kw, 2.0 ** round(math.log2(money)))


class Horizon:
    """The variables and rows of one episode, added to a program.

    A `strict` one allows no penalty, and so may have no solution.
    """

    def __init__(
        self, model: Model, prices: Prices, program: Program, *, strict: bool = False
    ) -> None:
        self.model, self.prices, self.program, self.strict = model, prices, program, strict
        self.steps = model.timeline.rows
        first = len(program.cost)
        self.flows = {
            flow: program.variables(
                self.steps,
                flow.low,
                flow.high,
                flow.cost + prices.carbon * flow.co2,
                energy=flow.purpose != Purpose.INDICATOR,
            )
            for flow in model.flows
        }
        self.penalised: list[Indices] = []
        self._penalty_keys: list[str] = []
        for flow, variables in self.flows.items():
            if flow.purpose >= Purpose.UNSERVED:
                starved = flow.cost == prices.breach * model.timeline.step_hours
                self._penalise(variables, "" if starved else flow.item)
        self.disjunctions: list[Disjunction] = []
        self._cut: set[tuple[Flow, Flow]] = set()
        for balance in model.balances:
            terms = [(v, f.terms[balance]) for f, v in self.flows.items() if balance in f.terms]
            program.rows(terms, 0.0, 0.0)
        self.level_rows: dict[Stock, Indices] = {}
        self.levels = {stock: self._add_stock(stock) for stock in model.stocks}
        events = {switch: self._add_switch(switch) for switch in model.switches}
        self._ramps = [
            RampRows(
                program, ramp, self.flows[ramp.flow], events[ramp.switch] if ramp.switch else None
            )
            for ramp in model.ramps
        ]
        self.disjunctions += [choice for ramp in self._ramps for choice in ramp.choices]
        self._unbilled: list[Indices] = []
        tiers = [choice for peak in model.peaks for choice in self._add_peak(peak)]
        self.variables = slice(first, len(program.cost))
        """All that carry a cost. Binaries come later, and carry none."""
        for choice in model.choices:
            self._add_choice(choice)
        for tier in tiers:
            tier.enforce(~tier.enforced)
        self.disjunctions += tiers

    def _full(self, values: Number | Flags) -> Array:
        return np.full(self.steps, values, dtype=np.float64)

    def _age(self, periods: Periods) -> Indices:
        age: Indices = np.arange(self.steps) - periods.starts[periods.index]
        return age

    def _add_choice(self, choice: Choice) -> None:
        flows = list(dict.fromkeys(flow for option in choice.options for flow in option))
        options = [{flows.index(f): b for f, b in option.items()} for option in choice.options]
        disjunction = Disjunction(self.program, [self.flows[f] for f in flows], options)
        self.disjunctions.append(disjunction)
        if any(flow.purpose == Purpose.INDICATOR for flow in flows):
            # Nothing else ties an indicator to its unit, so a relaxation would always break this.
            disjunction.enforce(np.ones(self.steps, dtype=bool))

    def _add_stock(self, stock: Stock) -> Indices:
        """Its level is a variable in kWh, whatever its own unit."""
        program, opens, kwh = self.program, stock.periods.opens, stock.kwh_per_unit
        capacity, minimum = self._full(kwh * stock.capacity), self._full(kwh * stock.minimum)
        retention = self._full(stock.retention)
        # Only losses and moving limits can leave a level out of range, and only from then on.
        sinks = minimum > retention * np.where(opens, stock.initial, _rolled(minimum))
        sinks = np.logical_or.accumulate(sinks) & (minimum > 0)
        spills = retention * np.where(opens, stock.initial, _rolled(capacity)) - capacity

        level = program.variables(self.steps, np.where(sinks, 0.0, minimum), capacity)
        inflow = self.flows[stock.inflow]
        terms: list[tuple[Indices, Number]] = [
            (level, 1.0),
            (_before(level, stock.periods), -retention),
            (inflow, -kwh * stock.gain),
        ]
        if stock.outflow is not None:
            outflow = self.flows[stock.outflow]
            terms.append((outflow, kwh * stock.drain))
            if sinks.any():
                short = self._miss(np.where(sinks, minimum, 0.0), self.prices.below_minimum(stock))
                program.rows([(level[sinks], 1.0), (short[sinks], 1.0)], low=minimum[sinks])
                either: list[Bounds] = [{0: (0.0, 0.0)}, {1: (0.0, 0.0)}]
                self.disjunctions.append(Disjunction(program, [short, outflow], either))
        if (spills > 0).any():
            spill = self._miss(np.maximum(spills, 0.0), self.prices.breach)
            terms.append((spill, 1.0))
            self.disjunctions.append(
                Disjunction(
                    program,
                    [spill, level, inflow],
                    [{0: (0.0, 0.0)}, {1: (capacity, capacity), 2: (0.0, 0.0)}],
                )
            )
        carried = self._full(kwh * (opens * retention * stock.initial + stock.drift))
        self.level_rows[stock] = program.rows(terms, carried, carried)
        age = self._age(stock.periods)
        if age.max() >= LONG_CHAIN:
            seams = self.level_rows[stock][(age > 0) & (age % SEAM_STEPS == 0)]
            program.seams = np.append(program.seams, seams)
        if stock.band:
            self._add_band(stock, level)
        else:
            self._add_targets(stock, level)
        return level

    def _add_band(self, stock: Stock, level: Indices) -> None:
        kwh, (low, high) = stock.kwh_per_unit, stock.comfort()
        price = stock.miss_price(self.prices.missed) / kwh
        off = self._miss(
            self._full(np.inf),
            price,
            "missed" if stock.band and stock.band.price is None else STATED,
        )
        self.program.rows([(level, 1.0), (off, 1.0)], low=kwh * low)
        self.program.rows([(level, 1.0), (off, -1.0)], high=kwh * high)

    def _add_targets(self, stock: Stock, level: Indices) -> None:
        program, closes = self.program, stock.due | self.model.timeline.episodes.closes
        for target, sign in ((stock.target_low, 1.0), (stock.target_high, -1.0)):
            wanted = self._full(target)
            due = closes & np.isfinite(wanted) & ((wanted > 0) | (sign < 0))
            if due.any():
                off = self._miss(np.full(due.sum(), np.inf), self.prices.missed, "missed")
                program.rows([(level[due], sign), (off, 1.0)], low=sign * wanted[due])
        if (handover := stock.handover) and len(rows := np.flatnonzero(handover.due_kwh)):
            before = np.where((rows > 0) & ~closes[rows - 1], level[rows - 1], -1)
            owed = self._full(handover.due_kwh)[rows] - (rows == 0) * self._full(stock.initial)[0]
            off = self._miss(np.full(len(rows), np.inf), self.prices.missed, "missed")
            last = self.flows[handover.flow][rows], self._full(stock.gain)[rows]
            program.rows([(before, 1.0), last, (off, 1.0)], *[np.maximum(owed, 0.0)] * 2)

    def _miss(self, most: Array, price: Number, key: str = "") -> Indices:
        missed = self.program.variables(len(most), high=most, cost=price)
        self._penalise(missed, key)
        return missed

    def _penalise(self, variables: Indices, key: str) -> None:
        self.penalised.append(variables)
        self._penalty_keys.append(key)
        if self.strict and (key != "surplus" or self.prices.surplus):  # Free dumping is a vent.
            self.program.high[variables] = 0.0

    def _add_switch(self, switch: Switch) -> tuple[Indices, Indices]:
        """Return its starts and its stops."""
        program, periods, on = self.program, switch.periods, self.flows[switch.on]
        age = self._age(periods)
        locked = age < switch.initially_locked
        state = self._full(switch.initially_on)[locked]
        program.low[on[locked]] = program.high[on[locked]] = state
        may = self._full(switch.can_start)
        start = program.variables(self.steps, high=may, cost=switch.start_cost, energy=False)
        stop = program.variables(self.steps, high=1.0, cost=switch.stop_cost, energy=False)
        was = self._full(periods.opens & switch.initially_on)
        change = [(on, 1.0), (_before(on, periods), -1.0), (start, -1.0), (stop, 1.0)]
        program.rows(change, was, was)

        def recent(events: Indices, steps: int) -> list[tuple[Indices, Number]]:
            lags = range(min(steps, int(age.max()) + 1))
            return [(np.where(age >= lag, _rolled(events, lag), -1), 1.0) for lag in lags]

        # The tight form of Rajan and Takriti (2005): a recent start means on, a recent stop off.
        program.rows([*recent(start, switch.up_steps), (on, -1.0)], high=0.0)
        program.rows([*recent(stop, switch.down_steps), (on, 1.0)], high=1.0)
        return start, stop

    def _add_peak(self, peak: Peak) -> list[Disjunction]:
        """Return its choices of a tier."""
        flow, timeline, prices = self.flows[peak.flow], self.model.timeline, self.prices
        if not (peak.daily or peak.tiers):
            add_plain_peak(self.program, peak, flow)
            return []
        price = (
            0.5
            * max(min(prices.missed, prices.unserved), 10 * prices.highest)
            * timeline.step_hours
        )
        choices, play = add_ranked_peak(self.program, peak, flow, timeline, price)
        self._unbilled.append(play)
        return choices

    def net_pairs(self, x: Array) -> None:
        """Cancel opposed flows that run together to no effect, as ties let a solver leave them."""
        for ramp in self._ramps:
            ramp.trim(x)
        for choice in self.model.choices:
            if choice.pair is None:
                continue
            first, second = choice.pair
            a, b = self.flows[first], self.flows[second]
            if not anywhere(both := np.minimum(x[a], x[b])):
                continue
            harmless = self.program.cost[a] + self.program.cost[b] >= 0
            for balance in first.terms.keys() | second.terms.keys():
                harmless &= first.terms.get(balance, 0.0) == -second.terms.get(balance, 0.0)
            for stock in self.model.stocks:
                if stock.inflow in choice.pair:
                    harmless &= (stock.outflow in choice.pair) & (stock.gain == stock.drain)
            both *= harmless
            x[a] -= both
            x[b] -= both

    def cut_short_circuits(self, x: Array) -> bool:
        """Add rows against any pair in which `x` feeds one flow from the other. False if none.

        A relaxation wastes energy so in any step that has no binary fixed yet. Where nothing else
        takes the energy, branching alone would have to try every combination of those steps.
        """
        before = len(self._cut)
        for pair in (c.pair for c in self.model.choices if c.pair and c.pair not in self._cut):
            if not anywhere(np.minimum(x[self.flows[pair[0]]], x[self.flows[pair[1]]])):
                continue
            for balance in (each for each in pair[0].terms if each in pair[1].terms):
                terms: list[tuple[Indices, Number]] = [
                    (v, (np.minimum if flow in pair else np.maximum)(flow.terms[balance], 0.0))
                    for flow, v in self.flows.items()
                    if balance in flow.terms
                ]
                opposed = np.all(pair[0].terms[balance] * pair[1].terms[balance] < 0)
                if opposed and np.min(sum(w * x[v] for v, w in terms)) < -1e-4 * self.program.kw:
                    self.program.rows(terms, low=0.0)
                    self._cut.add(pair)
        return len(self._cut) > before

    def total(self, x: Array, purpose: Purpose) -> float:
        """The kWh of all flows of one purpose."""
        kw = sum(x[v].sum() for flow, v in self.flows.items() if flow.purpose == purpose)
        return float(kw) * self.model.timeline.step_hours

    def co2_kg(self, x: Array) -> float:
        """What a solution emits."""
        return float(sum((f.co2 * x[v]).sum() for f, v in self.flows.items() if anywhere(f.co2)))

    def cost(self, x: Array) -> float:
        """The objective of a solution."""
        cost = self.program.cost
        guides = sum(cost[each] @ x[each] for each in self._unbilled)
        return float(cost[self.variables] @ x[self.variables] - guides)

    def penalty_cost(self, x: Array, without: Container[str] = ()) -> float:
        """The part of the objective that is penalties, `without` some keys of `[penalties]`."""
        paid = zip(self.penalised, self._penalty_keys, strict=True)
        return float(sum(self.program.cost[v] @ x[v] for v, key in paid if key not in without))

    def schedule(self, x: Array) -> pd.DataFrame:
        """Every reported flow and level in every step."""
        columns = {
            name: sum(weight * x[self.flows[flow]] for flow, weight in weights.items())
            for name, weights in self.model.reports.items()
        }
        columns |= {
            stock.name: x[level] / stock.kwh_per_unit for stock, level in self.levels.items()
        }
        index = pd.RangeIndex(self.steps, name="step")
        names = _columns(tuple(columns)).copy(deep=True)
        return pd.DataFrame(np.array(list(columns.values())).T, index, names)


def _before(variables: Indices, periods: Periods) -> Indices:
    """Each step's predecessor, and none at the start of a period."""
    return np.where(periods.opens, -1, _rolled(variables))


def _rolled(values: NDArray[Any], steps: int = 1) -> NDArray[Any]:
    """`np.roll`, without the overhead that outweighs the work on a day."""
    return np.concatenate((values[-steps:], values[:-steps]))


@lru_cache(maxsize=16)
def _columns(names: tuple[str, ...]) -> "pd.Index[str]":
    """Making an index of strings takes longer than the rest of a day's schedule."""
    return pd.Index(names)
