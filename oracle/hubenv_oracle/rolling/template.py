"""What is the same in every live program of a hub."""

import math

import numpy as np

from hubenv import Hub
from hubenv.model.blocks import Flow, Model, Prices, Purpose, Stock
from hubenv.observation.scaling import training_episodes
from hubenv_oracle.milp.horizon import program_for

ROUNDING = 1e-6
HEADROOM = 10.0
"""An unlimited flow is planned up to this many times what training ever allowed it."""


class Template:
    """Sizes and slack, from the training split."""

    def __init__(self, hub: Hub) -> None:
        episodes, self.prices = training_episodes(hub), hub.prices
        self.model = model = hub.model(episodes[:: math.ceil(len(episodes) / 50)])
        self.kw = program_for(model, hub.prices).kw
        powers = [flow for flow in model.flows if flow.purpose == Purpose.POWER]
        costs = [np.mean(np.abs(flow.cost + hub.prices.carbon * flow.co2)) for flow in powers]
        self.price = (
            float(max(costs, default=0.0)) / model.timeline.step_hours or hub.prices.highest
        )
        """The usual price of a kWh, as the scale for ties."""
        size = float(np.max(model.size_kw))
        self.most = [
            HEADROOM * max(float(np.max(f.high)), size) if f.unlimited else np.inf
            for f in model.flows
        ]
        """For each flow, more than it ever is."""
        self.bought = {
            name
            for f in powers
            if len(f.terms) == 1 and np.any(f.cost) and np.any(f.high)
            if not any(f in (s.inflow, s.outflow) for s in model.stores)
            for name in _outputs(f)
        }
        """The carriers that have a price."""
        converters = [f for f in powers if len(f.terms) > 1 and not f.unlimited]
        self.limited = {f.index for f in converters if self.bought.intersection(_outputs(f))}
        """The flows of converters that have a maximum, beyond which their output is bought."""
        self.takers = _takers(model, hub.prices)
        """For a flow with one output that it never pays to waste, the flows that take that."""
        options = [option for choice in model.choices for option in choice.options]
        self.has_minimum = [
            bool(np.any(f.low)) or any(np.any(each[f][0]) for each in options if f in each)
            for f in model.flows
        ]
        """For each flow, whether it can be forced to run."""
        self.may_fall = {s.name for s in model.stocks if _may_fall(s, model)}
        self.may_rise = {s.name for s in model.stocks if s.band or np.ndim(s.capacity)}
        """The stocks that may be unable to stay above their minimum, and under their capacity."""
        self.caps = {s.name for s in model.stocks if s.caps_a_supply}
        """The stocks that count what a supply gives."""
        self._rounding = {stock.name: _rounding(stock) for stock in model.stocks}

    def rounded(self, stock: str, level: float) -> float:
        """A level that has been through float32, such that the plan that led to it still holds."""
        slack, owed, limits = self._rounding[stock]
        if owed:  # The rest of what is owed must still fit.
            return max(level - slack, 0.0)
        return next((limit for limit in limits if abs(level - limit) < slack), level)


def _outputs(flow: Flow) -> list[str]:
    return [name for name, weight in flow.terms.items() if np.any(weight > 0)]


def _rounding(stock: Stock) -> tuple[float, bool, list[float]]:
    size = stock.scale[1] if stock.scale else float(np.max(stock.capacity))
    owed = stock.outflow is None and not stock.caps_a_supply
    return ROUNDING * size, owed, [float(np.max(stock.minimum)), float(np.max(stock.capacity))]


def _may_fall(stock: Stock, model: Model) -> bool:
    if stock.band or stock.periods is not model.timeline.episodes or np.ndim(stock.minimum):
        return True
    return bool(stock.minimum and (np.any(stock.retention != 1) or stock.initial < stock.minimum))


def _takers(model: Model, prices: Prices) -> dict[int, list[tuple[str, int]]]:
    ordinary = [flow for flow in model.flows if flow.purpose <= Purpose.INDICATOR]
    forced = {ramp.flow.device for ramp in model.ramps}
    found = {}
    for flow in ordinary if prices.surplus >= prices.highest else ():
        made = _outputs(flow)
        if len(made) == 1 and made[0] not in model.links and flow.device not in forced:
            takers = [each for each in ordinary if np.any(each.terms.get(made[0], 0.0) < 0)]
            if all(np.all(each.terms[made[0]] < 0) and not each.unlimited for each in takers):
                found[flow.index] = [(made[0], each.index) for each in takers]
    return found
