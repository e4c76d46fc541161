"""Whether an optimum gains from the reset, which throws away what is left in the stores."""

import contextlib
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array
from hubenv.model.blocks import Model, Stock
from hubenv_oracle.milp.cache import search_once
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.planning.plan import Plan

TRIED = 3
"""So many episodes are solved again: those that leave most behind."""
SECONDS = 2.0
"""For each of them."""
ROUNDING = 1e-5

_GAINS: WeakKeyDictionary[Plan, bool] = WeakKeyDictionary()


def reset_notes(hub: Hub, plans: Sequence[Plan]) -> list[str]:
    """A note if the optimum is cheaper for leaving a store fuller than the next episode finds it.

    Spare energy may also end up there by a tie, so the gain is proven by a solve that forbids it.
    """
    solved = [plan for plan in plans if plan.status == "optimal" and len(plan.schedule)]
    if hub.continuous or not solved or not (kept := _levels_kept(hub, solved)):
        return []
    ends = np.array([[plan.schedule[name].iloc[-1] for name in kept] for plan in solved])
    left = ends - np.column_stack([*kept.values()])
    left = np.where(left > ROUNDING * ends, left, 0)
    total = left.sum(axis=1)
    if not any(total[i] and _gains(solved[i]) for i in np.argsort(-total, kind="stable")[:TRIED]):
        return []
    means = zip(kept, left.mean(axis=0), strict=True)
    stores = ", ".join(f"{_kwh(kwh)} in {name.rpartition('.')[0]}" for name, kwh in means if kwh)
    note = (
        "The optimum gains by leaving energy in a store, where the reset throws it away: in the "
        f"mean episode {stores}. No real site is reset, so part of this saving may not exist. "
        f"Set continuous = true{'' if hub.dated else ', with dated series,'} to score one "
        "unbroken run."
    )
    return [note]


def _kwh(kwh: float) -> str:
    return f"{kwh:,.0f} kWh" if kwh >= 100 else f"{kwh:.3g} kWh"


def _stores(model: Model) -> list[Stock]:
    episodes = model.timeline.episodes
    return [s for s in model.stocks if s.outflow and not s.band and s.periods is episodes]


def _level_kept(stock: Stock) -> Array:
    """What the next episode starts with, or more if the hub file asks for more at the end."""
    level = np.maximum(np.maximum(stock.initial, stock.target_low), stock.minimum)
    return np.full(len(stock.periods.closes), level)[stock.periods.closes]


def _levels_kept(hub: Hub, plans: Sequence[Plan]) -> dict[str, Array]:
    """For each plan, since a hub that is drawn at random starts each episode at another level."""
    model = hub.model([plan.episode for plan in plans])
    return {stock.name: _level_kept(stock) for stock in _stores(model)}


def _gains(plan: Plan) -> bool:
    if plan not in _GAINS:
        hub, model = plan.hub, plan.hub.model([plan.episode])
        for stock in _stores(model):
            stock.target_high = float(_level_kept(stock)[0])
        horizon, bound = Horizon(model, hub.prices, program_for(model, hub.prices)), -np.inf
        with contextlib.suppress(RuntimeError):  # The score stands without this note.
            bound = search_once(horizon, SECONDS).bound
        _GAINS[plan] = bound - plan.bound > ROUNDING * abs(plan.bound) + horizon.program.money / 100
    return _GAINS[plan]
