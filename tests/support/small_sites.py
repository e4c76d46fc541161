"""Continuous hubs small enough to work out by hand, and one check of all three parts on them."""

import numpy as np
import pandas as pd
import pytest

from hubenv import Hub, audit
from promises import check_promises, play
from small_hubs import grid, only

BERLIN = "Europe/Berlin"


def run_hub(
    prices, start="2024-01-01", *, minutes=60, zone=None, series=None, keys=None, **devices
):
    """One run in the test split, with a step for each price of the device `grid`."""
    times = pd.date_range(start, periods=len(prices), freq=f"{minutes}min", tz=zone)
    data = pd.DataFrame({"price": prices, **(series or {})}, times)
    table = {"data": data, "stamp": "start", "test_from": times[0].date(), "timezone": zone}
    settings = {"continuous": True, "step_minutes": minutes, "series": table, **(keys or {})}
    return Hub(devices={"grid": grid("price"), **devices}, **settings)


def optimum(hub, cost):
    """The schedule, once oracle, environment and audit have all given this cost."""
    plan = check_promises(hub, only(hub), tries=1)
    assert plan.cost == pytest.approx(cost, rel=1e-6, abs=1e-7)
    return plan.schedule


def played(hub, actions=None):
    """The cost, the schedule and the infos of some actions, or of idling. The audit agrees."""
    actions = np.zeros if actions is None else np.reshape(actions, (only(hub).steps, -1))
    cost, schedule, infos = play(hub, only(hub), actions)
    found = audit(hub, only(hub), schedule)
    assert (found.violations, found.cost) == ([], pytest.approx(cost, rel=1e-7, abs=1e-7))
    return cost, schedule, infos


def tampered(hub, columns):
    """The audit of a schedule that has only these columns."""
    return audit(hub, only(hub), pd.DataFrame(columns, range(only(hub).steps), dtype=float))
