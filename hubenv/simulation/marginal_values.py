"""The usual marginal values in a hub: the scales of value mode and of reward shaping."""

import math

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Control, Lever, Model, Stock, Switch
from hubenv.model.episodes import excerpt_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv.observation.interface import Entry
from hubenv.observation.scaling import training_episodes
from hubenv.simulation.marginal_prices import marginal_prices

SAMPLE_STEPS = 2400
"""About this many steps, from episodes spread evenly over the training split, are priced."""
LEAST_SPREAD = 0.2
"""As a share of the mean, so that an entry reaches both sides of a flat price."""


class MarginalValues:
    """The usual prices of a hub's training split."""

    def __init__(self, hub: Hub) -> None:
        episodes, steps = training_episodes(hub), hub.episode_steps
        if hub.continuous:
            steps = DAY_MINUTES // hub.step_minutes
            episodes = [
                excerpt_of(e, t, t + steps) for e in episodes for t in range(0, e.steps, steps)
            ]
        stride = math.ceil(len(episodes) * steps / max(SAMPLE_STEPS, 50 * steps * hub.continuous))
        model = hub.model(episodes[:: stride + (stride % 7 == 0)])  # Not one weekday only.
        valued = [stock for stock in model.stocks if _is_valued(stock)]
        probes_kw = {stock.carrier: 0.0 for stock in valued}
        for control in model.controls:
            kw = max(probes_kw.get(control.carrier, 0.0), _typical_kw(control))
            probes_kw[control.carrier] = kw
        self.probes_kw = probes_kw
        """By carrier, the power with which its price is measured."""
        self.most_kw = _most_kw(model)
        """By carrier, the most that a control moves."""
        self.owed_kw = {name: _owed_kw(model, name) for name in probes_kw}
        """By carrier, the mean draw of the loads that rest while a price is measured."""
        usual = {
            carrier: _moments(prices, hub.prices.highest / 4)
            for carrier, prices in marginal_prices(model, hub, probes_kw).items()
        }
        self.entries = [_entry(c, model, *usual[c.carrier]) for c in model.controls]
        """Where value mode centres each entry of the action, and how far it reaches."""
        self.signs = [_sign(control) for control in model.controls]
        """Curve mode's offsets are these multiples of value mode's."""
        self.stock_prices = np.array(
            [usual[s.carrier][0] * _kwh_kept(s) if s in valued else 0.0 for s in model.stocks]
        )
        """What a unit of each stock is worth. What a capped supply has bought is worth nothing."""
        kwh = [_typical_kw(control) * model.timeline.step_hours for control in model.controls]
        self.stakes = np.multiply([entry.scale for entry in self.entries], kwh)
        """The money that each entry typically moves in a step."""
        self.money = float(sum(self.stakes)) or hub.prices.highest
        """A typical size of what the decisions of one step can change."""


def _most_kw(model: Model) -> dict[str, float]:
    flows = [f for s in model.stocks if not s.caps_a_supply for f in (s.inflow, s.outflow) if f]
    moved = [(next(iter(flow.terms)), flow) for flow in flows]
    moved += [(c.carrier, c.flow) for c in model.controls if c.lever >= Lever.SET_POINT]
    most: dict[str, float] = {}
    for carrier, flow in moved:
        most[carrier] = max(most.get(carrier, 0.0), float(np.max(flow.high)))
    return most


def _owed_kw(model: Model, carrier: str) -> float:
    loads = [s for s in model.stocks if s.carrier == carrier and (s.handover or not s.outflow)]
    return sum(
        float(np.mean(s.target_low * s.periods.closes / s.gain - s.inflow.low)) for s in loads
    )


def _sign(control: Control) -> float:
    """Whether more of what a control leaves to the next step is usually good or bad."""
    if control.lever in (Lever.SET_POINT, Lever.PEAK):
        return 0.0
    cooled = isinstance(control.owner, Stock) and _kwh_kept(control.owner) < 0
    return -1.0 if cooled or control.lever == Lever.ALLOWANCE else 1.0


def _is_valued(stock: Stock) -> bool:
    return bool(stock.outflow or stock.handover or np.any(stock.target_low))


def _kwh_kept(stock: Stock) -> float:
    """A building that is only cooled gains by being cold."""
    return stock.kwh_per_unit * (-1 if stock.band and not np.any(stock.inflow.high) else 1)


def _moments(prices: Array, fallback: float) -> tuple[float, float]:
    """The mean and spread, without the highest 1% and with negative prices as 0.

    A by-product that is a burden in one season would otherwise blur the prices of the others.
    """
    if not len(prices):
        return fallback, fallback
    prices = np.maximum(np.minimum(prices, np.quantile(prices, 0.99)), 0.0)
    mean = float(prices.mean())
    spread = max(float(prices.std()), LEAST_SPREAD * mean)
    return (mean, spread) if spread > 1e-6 * fallback else (0.0, fallback)


def _typical_kw(control: Control) -> float:
    """What an entry moves when it is set halfway."""
    if isinstance(stock := control.owner, Stock) and stock.band and stock.outflow:
        return float(np.mean(np.maximum(stock.inflow.high, stock.outflow.high))) / 2
    return float(np.mean(control.top if control.lever == Lever.TOGGLE else control.flow.high)) / 2


def is_bonus(control: Control, model: Model) -> bool:
    """Whether the entry is a committed unit's bonus for being on. A task's switch renews daily."""
    return isinstance(control.owner, Switch) and control.owner.periods is model.timeline.episodes


def scales_for(control: Control, mean: Number, spread: Number) -> tuple[Number, Number]:
    """The offset and scale of an entry that is no bonus, from its carrier's marginal price."""
    if control.lever == Lever.ALLOWANCE:
        return mean / 2, np.maximum(spread, mean / 2)
    return mean, spread


def _entry(control: Control, model: Model, mean: float, spread: float) -> Entry:
    if is_bonus(control, model) and isinstance(switch := control.owner, Switch):
        switching = float(np.mean(switch.start_cost + switch.stop_cost))
        per_kwh = switching / (4 * _typical_kw(control) * model.timeline.step_hours or math.inf)
        return Entry(name=control.name, scale=max(spread, per_kwh))
    offset, scale = scales_for(control, mean, spread)
    return Entry(name=control.name, offset=float(offset), scale=float(scale))
