"""The kernel's answer to each step's problem against that of HiGHS."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from hubenv import HubEnv
from hubenv.base.limits import LIMITS
from hubenv.kernel.encoding import FIRM
from hubenv.kernel.layout import RECORD, SCRATCH
from random_hubs import random_hub
from small_hubs import battery, grid, hub_of, load


def hinges_of(m):
    return [
        (j, m["hinge_at"][j, k], m["hinge_weight"][j, k])
        for j in range(m["flows"])
        for k in range(m["hinges"][j])
    ]


def cost_of(m, x):
    kinks = sum(max(weight * (x[j] - point), 0) for j, point, weight in hinges_of(m))
    return m["slope"][: m["flows"]] @ x + kinks


def solve_with_highs(m, kw, money):
    """Flows, then a variable for each hinge, then a binary for each option, in units near 1."""
    flows, hinges, options = m["flows"], hinges_of(m), m["first_option"][m["choices"]]
    n = flows + len(hinges) + options
    unit = np.where(m["purpose"][:flows] == 1, 1.0, kw)
    lower, upper = m["lower"][:flows] / unit, m["upper"][:flows] / unit
    rows = []

    def add(weights, low, high):
        row = np.zeros(n)
        row[list(weights)] = list(weights.values())
        rows.append(LinearConstraint(row, low, high))

    balances = [{} for _ in range(m["balances"])]
    for j in range(flows):
        for e in range(m["first_entry"][j], m["first_entry"][j + 1]):
            balances[m["entry_balance"][e]][j] = m["entry_weight"][e] * unit[j] / kw
    for weights in balances:
        add(weights, 0, 0)
    for h, (j, point, weight) in enumerate(hinges):
        add({flows + h: 1, j: -np.sign(weight)}, -np.sign(weight) * point / unit[j], np.inf)
    first = flows + len(hinges)
    for c in range(m["choices"]):
        its = range(m["first_option"][c], m["first_option"][c + 1])
        add({first + o: 1 for o in its}, 1, 1)
        for o in its:
            for b in range(m["first_bound"][o], m["first_bound"][o + 1]):
                j = m["bound_flow"][b]
                low, high = m["bound_low"][b] / unit[j], min(m["bound_high"][b] / unit[j], upper[j])
                add({j: 1, first + o: -low}, 0, np.inf)
                add({j: 1, first + o: upper[j] - high}, -np.inf, upper[j])
    cost = [*(m["slope"][:flows] * unit), *(abs(w) * unit[j] for j, _, w in hinges), *[0] * options]
    found = milp(
        np.array(cost) / money,
        constraints=rows,
        integrality=np.arange(n) >= first,
        bounds=Bounds([*lower, *[0] * (n - flows)], [*upper, *[np.inf] * (n - flows)]),
        options={"mip_rel_gap": 1e-10},
    )
    assert found.success
    return found.fun * money


@settings(max_examples=150)
@given(st.randoms(use_true_random=False), st.sampled_from(["power", "value"]))
def test_the_kernel_agrees_with_highs(rng, mode):
    check_against_highs(random_hub(rng), mode, rng)


@pytest.mark.parametrize("carriers", [7, 8, 9, 20])
@pytest.mark.parametrize("varying", [False, True])
def test_it_agrees_on_a_ring_of_many_carriers(carriers, varying):
    rng, devices = random.Random(carriers), {}
    for c in range(carriers):
        here, prices = f"c{c}", [rng.uniform(0.05, 1) for _ in range(4)]
        gains = [rng.uniform(0.5, 1) for _ in range(4)]
        devices[f"grid{c}"] = grid(prices, carrier=here, max_kw=rng.uniform(0, 20))
        devices[f"load{c}"] = load(rng.uniform(0, 6), here)
        devices[f"link{c}"] = {
            "kind": "converter",
            "input": here,
            "outputs": {f"c{(c + 1) % carriers}": gains if varying else gains[0]},
            "max_input_kw": 12,
        } | ({} if c % 3 else {"min_input_kw": 5})
        if c % 2:
            devices[f"store{c}"] = battery(carrier=here, initial_kwh=5)
    for mode in ("power", "value"):
        check_against_highs(hub_of(4, **devices), mode, rng)


def check_against_highs(hub, mode, rng):
    env = HubEnv(hub, action_mode=mode)
    env.reset(seed=0)
    m = env.simulator._memory.view(RECORD)[0]
    for _ in range(min(hub.episode_steps, 4)):
        env.step([rng.randint(-8, 8) / 8 for _ in env.action_names])
        kw = max(m["size_kw"], 1e-6) / 1e4
        money = kw * hub.prices.highest / 10
        ours = cost_of(m, m["best"][: m["flows"]])
        assert ours == pytest.approx(solve_with_highs(m, kw, money), rel=1e-6, abs=1e-3 * money)


@pytest.mark.parametrize("mode", ["power", "value"])
@pytest.mark.parametrize("seed", range(10))
def test_a_step_reads_no_scratch_space_that_it_has_not_written(seed, mode):
    hub = random_hub(random.Random(seed))
    clean, dirty = (HubEnv(hub, action_mode=mode) for _ in range(2))
    for env in (clean, dirty):
        env.reset(seed=0)
    actions = np.random.default_rng(seed).uniform(-1, 1, (4, len(clean.action_names)))
    for action in actions[: hub.episode_steps]:
        clean.simulator._memory[SCRATCH:] = 0.0
        dirty.simulator._memory[SCRATCH:] = np.nan
        assert dirty.step(action)[1:] == clean.step(action)[1:]


def test_the_most_stores_fit_under_a_firm_request():
    store = battery(4, initial_kwh=2, min_kwh=1, final="exactly", max_charge_kw=1)
    stores = {f"store{i}": store for i in range(LIMITS["stocks"])}
    env = HubEnv(hub_of(2, grid=grid(0.1), house=load(3), **stores))
    env.reset(seed=0)
    assert -env.step(np.full(len(stores), FIRM / 2))[1] == pytest.approx(
        0.1 * (3 + len(stores) / 2)
    )
