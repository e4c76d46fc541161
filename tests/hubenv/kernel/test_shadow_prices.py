"""Shadow prices against hand-worked hubs, more demand in random hubs, and the duals of HiGHS."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from hubenv import Hub, HubEnv, HubVectorEnv
from hubenv.kernel.layout import RECORD
from hubenv.model.blocks import Purpose
from hubenv.model.totals import TOTALS
from random_hubs import HubMaker
from random_sites import SiteMaker
from small_hubs import battery, engine, gas, grid, hub_of, load, steps_of

UNSERVED = 7.0
BOILER = {"kind": "converter", "input": "gas", "outputs": {"heat": 0.8}}
HEATER = {"kind": "converter", "input": "electricity", "outputs": {"heat": 1.0}}
COOLER = {"input": "electricity", "outputs": {"cooling": 2.0}}
PUMP = {"input": "electricity", "outputs": {"heat": 4.0}}
CURVE = {"load": [0, 0.5, 1], "factors": {"heat": [1, 0.5, 1]}}
CASES = {
    "no demand": ({"grid": grid(), "house": load(0)}, {"electricity": 0.1}),
    "unused gas": ({"grid": grid(), "gas": gas(), "house": load(3)}, {"gas": 0.02}),
    "carbon": ({"grid": grid(co2_kg_per_kwh=0.5), "house": load(3)}, {"electricity": 0.2}),
    "at the limit": ({"grid": grid(max_kw=3), "house": load(3)}, {"electricity": UNSERVED}),
    "all is shed": ({"grid": grid(max_kw=0), "house": load(3)}, {"electricity": UNSERVED}),
    "a boiler at rest": ({"gas": gas(), "b": BOILER, "h": load(0, "heat")}, {"heat": 0.025}),
    "a boiler at its limit": (
        {"grid": grid(), "gas": gas(), "b": BOILER | {"max_input_kw": 5}, "e": HEATER}
        | {"h": load(4, "heat")},
        {"heat": 0.1, "gas": 0.02, "electricity": 0.1},
    ),
    "a curve from no load": (
        {"gas": gas(), "b": BOILER | {"max_input_kw": 5, "part_load": CURVE}, "h": load(0, "heat")},
        {"heat": 0.05, "gas": 0.02},
    ),
    "an engine that is off stays off": (
        {"grid": grid(), "gas": gas(), "e": engine(min_input_kw=4), "house": load(1)},
        {"electricity": 0.1},
    ),
    "an engine at its minimum": (
        {"grid": grid(), "gas": gas(), "e": engine(min_input_kw=4), "house": load(2)},
        {"electricity": 0.04},
    ),
    "a meter at rest that would earn both ways": (
        {"grid": grid(sell_price=0.3, max_kw=5, max_sell_kw=5), "house": load(0)},
        {"electricity": 0.1},
    ),
    "a heat pump at rest": (
        {"grid": grid(), "pump": {"kind": "multimode", "modes": {"c": COOLER, "h": PUMP}}}
        | {"h": load(0, "heat"), "c": load(0, "cooling")},
        {"heat": 0.025, "cooling": 0.05},
    ),
}


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("case", CASES)
def test_the_price_of_one_more_kwh(case, minutes):
    devices, expected = CASES[case]
    settings = {"step_minutes": minutes, "carbon_price": 0.2, "penalties": {"unserved": UNSERVED}}
    (info,) = steps_of(hub_of(1, settings, **devices), 0.0)
    assert {name: info["shadow_prices"][name] for name in expected} == pytest.approx(expected)
    assert not any("\n" in name for name in info["shadow_prices"])


def test_a_demand_charge_counts_from_the_peak_upwards():
    hub = hub_of(3, grid=grid(demand_charge_per_kw=720), house=load([4, 2, 4]))
    infos = steps_of(hub, 0, 0, 0)
    rate = infos[0]["cost"] / 4 - 0.1
    assert rate > 1
    prices = [info["shadow_prices"]["electricity"] for info in infos]
    assert prices == pytest.approx([0.1 + rate, 0.1, 0.1 + rate])


def test_a_request_that_yields_costs_only_what_is_billed():
    store = battery(max_charge_kw=4, cost_per_kwh=0.0)
    (info,) = steps_of(hub_of(2, grid=grid(max_kw=5), house=load(3), battery=store), 1.0)
    assert info["applied"]["battery"] == pytest.approx(2)
    assert info["shadow_prices"] == {"electricity": 0.0}


def hubs(maker, count):
    return ((seed, Hub(**maker(random.Random(seed)).keys())) for seed in range(count))


@pytest.mark.parametrize("maker", [HubMaker, SiteMaker])
def test_prices_change_nothing_and_are_the_same_in_both_environments(maker, thorough):
    for seed, hub in hubs(maker, 200 if thorough else 8):
        options = {"split": "test", "action_mode": ["power", "value"][seed % 2]}
        plain, priced = (HubVectorEnv(3, hub, detail=d, **options) for d in (False, True))
        single = HubEnv(hub, **options)
        for env in (plain, priced, single):
            env.reset(seed=0)
        plain.action_space.seed(seed)
        for _ in range(single.episode.steps):
            actions = plain.action_space.sample()
            without, found = plain.step(actions)[4], priced.step(actions)[4]
            assert "shadow_prices" not in without
            assert all(np.array_equal(without[key], found[key]) for key in TOTALS)
            assert plain.get_state() == priced.get_state()
            first = {name: found["shadow_prices"][name][0] for name in hub.carriers}
            assert single.step(actions[0])[4]["shadow_prices"] == first


def with_more_demand(maker, seed):
    """A carrier, a little power, and two hubs whose demand on it differs by that alone."""
    making = maker(random.Random(seed))
    keys, carrier = making.keys(), making.rng.choice(making.carriers)
    prices, kw = Hub(**keys).prices, 1e-5 * making.kw
    keys["penalties"] = {key: getattr(prices, key) for key in ("unserved", "surplus", "missed")}
    more = (keys["devices"] | {"more": load(each, carrier)} for each in (0.0, kw))
    return carrier, kw, [Hub(**keys | {"devices": devices}) for devices in more]


def against_more_demand(maker, seed):
    """Pairs of a price and a finite difference, where the demand changes nothing else."""
    carrier, kw, pair = with_more_demand(maker, seed)
    envs = [HubEnv(hub, "test", lookahead_hours=0) for hub in pair]
    for env in envs:
        env.reset(seed=0)
    rng, kwh = np.random.default_rng(seed), kw * pair[0].step_minutes / 60
    for _ in range(envs[0].episode.steps * (pair[0].prices == pair[1].prices)):
        action = rng.uniform(-1, 1, len(envs[0].action_names)) * (rng.random() < 0.7)
        envs[1].simulator._states[:] = envs[0].simulator._states
        less, more = (env.step(action)[4] for env in envs)
        a, b = (env.simulator._memory.view(RECORD)[0] for env in envs)
        # Demand also moves the range of a ceiling, and when terminal constraints set in.
        counts = {"requested": a["controls"], "need": a["stocks"], "allow": a["stocks"]}
        same = all(np.array_equal(a[k][:n], b[k][:n], equal_nan=True) for k, n in counts.items())
        moved = np.abs(a["best"] - b["best"])[: a["flows"]]
        held = moved.max() < 1e3 * kw and not moved[a["purpose"][: len(moved)] == 1].any()
        tiers = a["first_tier"][a["peaks"]] and any(
            "charge" in item and cost != less["bill"][item] for item, cost in more["bill"].items()
        )
        if same and held and not tiers:
            noise = 1e-12 * sum(map(abs, less["bill"].values())) / kwh
            slope = (more["cost"] - less["cost"]) / kwh
            play = noise + 1e-6 * pair[0].prices.highest
            yield less["shadow_prices"][carrier], pytest.approx(slope, rel=1e-4, abs=play)


@pytest.mark.parametrize("maker", [HubMaker, SiteMaker])
def test_a_price_is_the_finite_difference_in_demand(maker, thorough):
    seeds = range(400 if thorough else 15)
    found = [(seed, *pair) for seed in seeds for pair in against_more_demand(maker, seed)]
    assert [each for each in found if each[1] != each[2]] == []
    assert len(found) > 2 * len(seeds)


def ways_to_move(m, options):
    """For each way in which a flow can leave the dispatch: the flow, the sign, and the cost."""
    for j in range(m["flows"]):
        x, low, high = m["best"][j], m["lower"][j], m["upper"][j]
        for b in (b for o in options for b in range(*m["first_bound"][o : o + 2])):
            if m["bound_flow"][b] == j:
                low, high = max(low, m["bound_low"][b]), min(high, m["bound_high"][b])
        near = 1e-9 * (1 if m["purpose"][j] == Purpose.INDICATOR else x + 1e-3 * m["size_kw"])
        hinges = list(zip(m["hinge_at"][j], m["hinge_weight"][j][: m["hinges"][j]], strict=False))
        for sign in (1, -1):
            if low <= (at := x + sign * near) <= high:
                kinks = sum(weight for point, weight in hinges if (at > point) == (weight > 0))
                yield j, sign, sign * (m["slope"][j] + kinks)


def held_options(m, choice):
    for option in range(*m["first_option"][choice : choice + 2]):
        bounds = slice(*m["first_bound"][option : option + 2])
        x = m["best"][m["bound_flow"][bounds]]
        if (x >= m["bound_low"][bounds] * (1 - 1e-8)).all():
            yield from [option] * int((x <= m["bound_high"][bounds] * (1 + 1e-8)).all())


def dual_of_highs(m, balance, money):
    """The dual of the step's linear program just right of its demand, and the flows that move."""
    columns = np.zeros((m["balances"], m["flows"]))
    for j in range(m["flows"]):
        entries = slice(*m["first_entry"][j : j + 2])
        columns[m["entry_balance"][entries], j] = m["entry_weight"][entries]
    more, found = np.eye(m["balances"])[balance], [(m["unserved_price"], [])]
    for options in itertools.product(*(held_options(m, c) for c in range(m["choices"]))):
        ways = list(ways_to_move(m, options))
        costs = np.array([*(cost for _, _, cost in ways), 0.0])
        matrix = np.column_stack([*(sign * columns[:, j] for j, sign, _ in ways), 0 * more])
        result = linprog(costs / money + 1e-8, A_eq=matrix, b_eq=more)
        assert result.success or "infeasible" in result.message
        if result.success:
            moving = [way for way, x in zip(ways, result.x, strict=False) if x > 1e-9]
            found.append((result.eqlin.marginals[balance] * money / m["hours"], moving))
    return min(found, key=lambda each: each[0])


def against_highs(hub, seed):
    """Pairs of a price and a dual, where the flows that move are weighed as they are billed."""
    env = HubEnv(hub, "test", action_mode=["power", "value"][seed % 2], lookahead_hours=0)
    env.reset(seed=0)
    model, rng = hub.model([env.episode]), np.random.default_rng(seed)
    m = env.simulator._memory.view(RECORD)[0]
    for _ in range(min(env.episode.steps, 3)):
        prices = env.step(rng.integers(-4, 5, len(env.action_names)) / 4)[4]["shadow_prices"]
        flows, money = slice(m["flows"]), hub.prices.highest * m["hours"]
        ways = np.prod([len(list(held_options(m, c))) for c in range(m["choices"])])
        if ways > 16 or m["opened"][flows].any():
            continue
        billed = m["cost"][flows] + m["carbon_price"] * m["co2"][flows]
        stocked = {f.index for s in model.stocks for f in (s.inflow, s.outflow) if f}
        stocked |= {peak.flow.index for peak in model.peaks}
        for carrier, price in prices.items():
            dual, moving = dual_of_highs(m, model.balances.index(carrier), money)
            if all(
                j not in stocked and abs(s * billed[j] - c) < 1e-9 * money for j, s, c in moving
            ):
                yield price, pytest.approx(dual, rel=1e-6, abs=1e-5 * hub.prices.highest)


@pytest.mark.parametrize("maker", [HubMaker, SiteMaker])
def test_a_price_is_the_dual_of_highs(maker, thorough):
    count = 300 if thorough else 12
    found = [(seed, *pair) for seed, hub in hubs(maker, count) for pair in against_highs(hub, seed)]
    assert [each for each in found if each[1] != each[2]] == []
    assert len(found) > count
