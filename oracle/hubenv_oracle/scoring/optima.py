"""The optima that policies are scored against: how long they may take, and which figure counts."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from hubenv import Hub
from hubenv.devices import EVCharger
from hubenv_oracle.planning.plan import Plan
from hubenv_oracle.scoring.recording import Recording, Trace

COMMITTED_SECONDS = 120.0
"""For a run with on/off decisions or tiers, whose proof can take days."""
LINEAR_SECONDS = 900.0
"""For any other run. It gets longer, because a linear program that is cut short has no plan."""

_TRACES: WeakKeyDictionary[Plan, Trace] = WeakKeyDictionary()


def limit_for(hub: Hub, time_limit: float | None) -> float | None:
    """The seconds for each solve: those given, or by default a limit for a continuous hub."""
    if time_limit is not None or not hub.continuous:
        return time_limit
    return COMMITTED_SECONDS if hub.remember(_is_committed) else LINEAR_SECONDS


def _is_committed(hub: Hub) -> bool:
    model = hub.model(hub.episodes(hub.splits[-1])[:1])
    return bool(model.switches) or any(peak.tiers for peak in model.peaks)


def optimum_of(plan: Plan) -> float:
    """The plan's cost if it is proven, and otherwise its bound, which no policy can beat."""
    return plan.cost if plan.status == "optimal" and plan.cost is not None else plan.bound


def trace_of(plan: Plan) -> Trace:
    """The plan, played in the environment. All policies that are held against it share this."""
    if plan not in _TRACES:
        played = _unpooled(plan)
        _TRACES[plan] = Recording(played.hub, [plan.episode], [played.actions]).traces[0]
    return _TRACES[plan]


def _unpooled(plan: Plan) -> Plan:
    """The same plan with an entry for each station. A pooled action may not follow it."""
    pools = [n for n, d in plan.hub.devices.items() if isinstance(d, EVCharger) and d.pooled]
    if not pools or plan._set_points is None:
        return plan
    hub = plan.hub.variant(change={f"devices.{name}.pooled": False for name in pools})
    before, after = ([c.name for c in h.model([plan.episode]).controls] for h in (plan.hub, hub))
    points = [
        plan._set_points[:, before.index(name)]
        if name in before
        else plan.schedule[f"{name}.power_kw"] - plan.schedule[f"{name}.handover_kw"]
        for name in after
    ]
    return replace(plan, hub=hub, _set_points=np.column_stack(points))


def unproven_notes(plans: Sequence[Plan], idle: float, cost: float) -> list[str]:
    """Which figure stands for the optimum, and what the other one would give."""
    if not (unproven := sum(plan.status != "optimal" for plan in plans)):
        return []
    note = (
        f"The optimum is not proven for {unproven} of {len(plans)} episodes. Their bounds "
        "stand in, so regret may be overstated and captured understated."
    )
    costs = [plan.cost for plan in plans if plan.cost is not None]
    if len(costs) < len(plans):
        return [f"{note} Where no plan was found, the bound may be far too low: allow more time."]
    found, bound = sum(costs), sum(map(optimum_of, plans))
    if found >= idle - 1e-9 * abs(idle):
        note += " No plan better than idle was found, so the bound may be far too low, and figures"
        return [f"{note} by week or by day are rough. Raise time_limit or --time-limit."]
    note += (
        f" The best plans found cost {found:,.2f}, which is {found - bound:,.2f} above the "
        f"bound. Against them, regret is {cost - found:,.2f}"
    )
    return [f"{note} and captured {(idle - cost) / (idle - found):.1%}."]
