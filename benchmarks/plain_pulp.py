"""The oracle's yardstick: an episode as one would first write it in PuLP.

It is built afresh from ordinary expressions, with a binary for every either/or in every step. To be
fair to it, constants are not made variables, a choice of two has one binary, rows that could never
bind are left out, and minimum up and down times take their tight form. A store's limits are hard,
so an episode that must breach them is refused, as are ramps, buildings, cars and tiered tariffs.
"""

import math
from typing import Any

import highspy
import numpy as np
import pulp

from benchmarks.agreement import MIP_GAP
from hubenv import Episode, Hub, HubError
from hubenv.model.blocks import Choice, Flow, Peak, Stock, Switch


def plain_optimum(hub: Hub, episode: Episode) -> float:
    """The least cost of an episode."""
    plain = PlainModel(hub, episode)
    plain.problem.solve(pulp.HiGHS(msg=False, gapRel=MIP_GAP))
    highs = plain.problem.solverModel  # PuLP 3.3 and 4 report the status differently.
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        ending = highs.modelStatusToString(status)
        raise HubError(f"the plain model of episode {episode.id} ends as '{ending}'.")
    return float(pulp.value(plain.problem.objective))


class PlainModel:
    """`problem` is the whole mixed-integer program of one episode."""

    def __init__(self, hub: Hub, episode: Episode) -> None:
        model = hub.model([episode])
        if (
            model.ramps
            or any(stock.band or stock.handover for stock in model.stocks)
            or any(peak.tiers or peak.daily for peak in model.peaks)
        ):
            raise HubError("the plain model has no ramps, buildings, cars, tiers or daily peaks.")
        self.problem = pulp.LpProblem("plain", pulp.LpMinimize)
        self.steps, self.prices = range(episode.steps), hub.prices
        self.costs: list[Any] = []
        self._count = 0
        self._bounds = {f: (self._each(f.low), self._each(f.high)) for f in model.flows}
        self.flows = {flow: self._add_flow(flow) for flow in model.flows}
        for balance in model.balances:
            on_it = [f for f in model.flows if balance in f.terms]
            terms = [(self._each(f.terms[balance]), self.flows[f]) for f in on_it]
            for t in self.steps:
                self.problem += pulp.lpSum(weight[t] * flow[t] for weight, flow in terms) == 0
        for choice in model.choices:
            self._add_choice(choice)
        for stock in model.stocks:
            self._add_stock(stock)
        for switch in model.switches:
            self._add_switch(switch)
        for peak in model.peaks:
            self._add_peak(peak)
        self.problem += pulp.lpSum(self.costs)

    def _each(self, values: Any) -> list[float]:
        return list(np.full(len(self.steps), values, dtype=np.float64).tolist())

    def _variable(self, low: float = 0.0, high: float | None = None, whole: bool = False) -> Any:
        self._count += 1
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return self.problem.add_variable(f"x{self._count:07}", low, high, kind)

    def _add_flow(self, flow: Flow) -> list[Any]:
        constant = flow.low is flow.high
        bounds = zip(*self._bounds[flow], strict=True)
        values = [low if constant else self._variable(low, high) for low, high in bounds]
        costs = self._each(flow.cost + self.prices.carbon * flow.co2)
        self.costs += [cost * value for cost, value in zip(costs, values, strict=True) if cost]
        return values

    def _add_choice(self, choice: Choice) -> None:
        picks = [[self._variable(0, 1, whole=True) for _ in choice.options[1:]] for _ in self.steps]
        for others in picks:
            if len(others) > 1:
                self.problem += pulp.lpSum(others) <= 1
            others.insert(0, 1 - pulp.lpSum(others))
        for flow in dict.fromkeys(flow for option in choice.options for flow in option):
            low, high = self._bounds[flow]
            bounds = [option.get(flow, (flow.low, flow.high)) for option in choice.options]
            lows = [self._each(np.maximum(least, flow.low)) for least, _ in bounds]
            highs = [self._each(np.minimum(most, flow.high)) for _, most in bounds]
            for t, value in enumerate(self.flows[flow]):
                if any(least[t] > low[t] for least in lows):
                    self.problem += value >= _mix(lows, t, picks[t])
                if any(most[t] < high[t] for most in highs):
                    self.problem += value <= _mix(highs, t, picks[t])

    def _add_stock(self, stock: Stock) -> None:
        kept, gain, drain = map(self._each, (stock.retention, stock.gain, stock.drain))
        minimum, capacity = self._each(stock.minimum), self._each(stock.capacity)
        at_least, at_most = self._each(stock.target_low), self._each(stock.target_high)
        level: Any = None
        for t in self.steps:
            before = stock.initial if stock.periods.opens[t] else level
            reached = kept[t] * before + gain[t] * self.flows[stock.inflow][t]
            if stock.outflow is not None:
                reached -= drain[t] * self.flows[stock.outflow][t]
            level = self._variable(minimum[t], capacity[t])
            self.problem += level == reached
            if stock.periods.closes[t] and at_least[t] > 0:
                self.problem += level + self._missed() >= at_least[t]
            if stock.periods.closes[t] and at_most[t] < math.inf:
                self.problem += level - self._missed() <= at_most[t]

    def _missed(self) -> Any:
        kwh = self._variable()
        self.costs.append(self.prices.missed * kwh)
        return kwh

    def _add_switch(self, switch: Switch) -> None:
        on, periods = self.flows[switch.on], switch.periods
        starts = [self._variable(0, may) for may in self._each(switch.can_start)]
        stops = [self._variable(0, 1) for _ in self.steps]
        start_cost, stop_cost = self._each(switch.start_cost), self._each(switch.stop_cost)
        for t in self.steps:
            first = int(periods.starts[periods.index[t]])
            before = int(switch.initially_on) if t == first else on[t - 1]
            self.problem += on[t] - before == starts[t] - stops[t]
            if t - first < switch.initially_locked:
                self.problem += on[t] == int(switch.initially_on)
            up, down = (max(first, t + 1 - n) for n in (switch.up_steps, switch.down_steps))
            self.problem += pulp.lpSum(starts[up : t + 1]) <= on[t]
            self.problem += pulp.lpSum(stops[down : t + 1]) <= 1 - on[t]
            self.costs.append(start_cost[t] * starts[t] + stop_cost[t] * stops[t])

    def _add_peak(self, peak: Peak) -> None:
        highest: dict[int, Any] = {}
        for t, rate in enumerate(self._each(peak.rate)):
            if rate > 0:
                if (period := int(peak.periods.index[t])) not in highest:
                    highest[period] = self._variable()
                    self.costs.append(rate * highest[period])
                self.problem += highest[period] >= self.flows[peak.flow][t]


def _mix(bounds: list[list[float]], t: int, picks: list[Any]) -> Any:
    """The bound of whichever option is picked in step `t`."""
    return pulp.lpSum(each[t] * pick for each, pick in zip(bounds, picks, strict=True) if each[t])
