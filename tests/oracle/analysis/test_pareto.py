import math
import random

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import HubError, audit
from hubenv_oracle import fuzzy_choice, pareto_front, solve
from promises import rounding
from random_hubs import random_hub
from small_hubs import battery, engine, gas, grid, hub_of, load, only


def supplies(*offers, settings=None, **devices):
    """10 kWh to be bought from supplies, each given as a price and its CO2."""
    grids = {f"s{i}": grid(price, co2_kg_per_kwh=kg) for i, (price, kg) in enumerate(offers)}
    return hub_of(1, settings, **({"house": load(10)} | grids | devices))


def points(hub, **options):
    return pareto_front(hub, only(hub), **options).table[["cost", "co2_kg"]].to_numpy()


def test_a_front_worked_out_by_hand():
    # The middle supply scores 0.2 w + 0.3 (1 - w) against the ends' w and 1 - w.
    hub = supplies((0.1, 1.0), (0.2, 0.3), (0.6, 0.0))
    front = pareto_front(hub, only(hub))
    expected = [(6, 0)] * 3 + [(2, 3)] * 5 + [(1, 10)] * 3
    assert front.table[["cost", "co2_kg"]].to_numpy() == pytest.approx(np.array(expected))
    assert (front.status, front.choice) == ("optimal", 3)
    assert front.table["satisfaction"][3] == pytest.approx(0.7)
    assert front.table["carbon_price"][[0, 5, 10]].tolist() == pytest.approx([math.inf, 0.5, 0])
    assert front.schedules[3]["s1.buy_kw"][0] == pytest.approx(10)


@pytest.mark.parametrize("order", [1, -1])
def test_neither_end_is_dominated(order):
    offers = [(0.1, 1.0), (0.1, 0.9), (0.1, 0.95), (0.5, 0.1), (0.4, 0.1), (0.6, 0.1)]
    assert points(supplies(*offers[::order]), weights=[]).ravel() == pytest.approx([4, 1, 1, 9])


def test_breaking_a_tie_does_not_move_an_end():
    hub = supplies((0.1, 1.0), (0.10001, 0.5), (0.2, 0.10001), (0.9, 0.1))
    assert points(hub, weights=[]).ravel() == pytest.approx([9, 1, 1, 10], rel=1e-9)


@pytest.mark.parametrize("penalties", [{}, {"unserved": 0.3, "missed": 0.3}])
def test_nothing_is_given_up_to_save_co2(penalties):
    hub = supplies(
        (0.1, 1.0),
        (0.2, 0.5),
        settings={"penalties": penalties},
        car={"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 4, "max_kw": 9},
        battery=battery(initial_kwh=5),
    )
    found = points(hub, weights=[1e-9])
    assert found.ravel() == pytest.approx([2.8, 7, 2.8, 7, 1.4, 14])


def test_a_hub_that_must_shed_load_sheds_no_more_for_co2():
    hub = hub_of(
        2,
        house=load([10, 4]),
        coal=grid(0.1, co2_kg_per_kwh=1.0, max_kw=4),
        wind=grid(0.2, co2_kg_per_kwh=0.1, max_kw=4),
    )
    front = pareto_front(hub, only(hub), weights=[0.001])
    assert [each["unserved.electricity_kw"].sum() for each in front.schedules] == pytest.approx(
        [2, 2, 2]
    )
    assert front.table["co2_kg"].tolist() == pytest.approx([4.8, 4.8, 8.4])


@pytest.mark.parametrize(("penalties", "least_kg"), [({}, 8), ({"surplus": 0}, 0)])
def test_energy_is_dumped_for_co2_only_where_that_is_an_ordinary_cost(penalties, least_kg):
    chp = engine(outputs={"electricity": 0.5, "heat": 0.5})
    hub = supplies(
        (0.1, 1.0), settings={"penalties": penalties}, gas=gas(0.2), chp=chp, rooms=load(2, "heat")
    )
    assert points(hub)[0, 1] == pytest.approx(least_kg)


@pytest.mark.parametrize("offers", [[(0.1, 0)], [(0.1, 0.2), (0.3, 0.5)], [(0.1, 0.5), (0.1, 0.2)]])
def test_without_a_trade_off_every_row_is_the_one_best_solution(offers):
    hub = supplies(*offers)
    table = pareto_front(hub, only(hub)).table
    best = [1, 10 * min(kg for _, kg in offers), 1]
    assert table[["cost", "co2_kg", "satisfaction"]].to_numpy() == pytest.approx(
        np.tile(best, (11, 1))
    )


def test_the_hubs_own_carbon_price_is_left_out():
    offers = (0.1, 1.0), (0.2, 0.3), (0.6, 0.0)
    priced = supplies(*offers, settings={"carbon_price": 2.0})
    assert points(priced) == pytest.approx(points(supplies(*offers)))


def test_each_row_is_the_optimum_at_its_carbon_price():
    hub = hub_of(
        3,
        house=load(5),
        grid=grid([0.1, 0.3, 0.2], co2_kg_per_kwh=[0.9, 0.1, 0.4]),
        battery=battery(charge_efficiency=0.9),
    )
    table = pareto_front(hub, only(hub)).table
    assert table["co2_kg"].round(6).nunique() > 2
    for row in table[1:].itertuples():
        plan = solve(hub.variant(change={"carbon_price": row.carbon_price}), only(hub))
        assert plan.cost == pytest.approx(row.cost + row.carbon_price * row.co2_kg)


def test_fronts_of_random_hubs_are_ordered_possible_and_rightly_billed(thorough):
    trade_offs = 0
    for seed in range(250 if thorough else 20):
        hub = random_hub(random.Random(seed))
        front = pareto_front(hub, only(hub), weights=[0.3, 0.7])
        cost, kg = front.table["cost"], front.table["co2_kg"]
        audits = [audit(hub, only(hub), each) for each in front.schedules]
        noise = 1e-7 * cost.abs().max() + rounding(hub, front.schedules[0])
        assert front.status == "optimal"
        assert [each.violations for each in audits] == [[]] * 4
        billed = [each.cost - hub.carbon_price * each.co2_kg for each in audits]
        assert billed == pytest.approx(cost.tolist(), abs=noise)
        assert np.diff(cost).max() <= noise
        assert np.diff(kg).min() >= -1e-7 * kg.abs().max()
        assert max(a.unserved_kwh for a in audits) <= audits[-1].unserved_kwh * (1 + 1e-6) + 1e-7
        trade_offs += np.ptp(kg) > 0
    assert trade_offs > 1


def test_endless_negative_co2_is_refused():
    hub = supplies((0.0, -1.0), dump=grid(max_kw=0, sell_price=0))
    with pytest.raises(HubError, match=r"devices\.s0: its negative CO2"):
        pareto_front(hub, only(hub))


@pytest.mark.parametrize("weights", [11, [1.5], [-0.1], [math.nan], [[0.5]], "half"])
def test_unusable_weights_are_refused(weights):
    with pytest.raises(HubError, match="weights must be a list of numbers from 0"):
        points(supplies((0.1, 1.0)), weights=weights)


def test_a_solve_without_a_plan_is_an_error():
    with pytest.raises(HubError, match="Raise time_limit"):
        points(hubenv.load("microgrid"), time_limit=1e-9)


def test_the_fuzzy_choice_takes_the_best_worst_membership():
    chosen = fuzzy_choice([[0, 100, 7], [1, 45, 7], [4, 40, 7], [10, 0, 7]])
    assert (chosen.index, chosen.satisfaction) == (2, pytest.approx(0.6))
    assert chosen.memberships[1] == pytest.approx([0.9, 0.55, 1])


def test_a_tie_does_not_go_to_a_dominated_row():
    assert fuzzy_choice([[0, 10], [5, 5], [5, 4], [10, 0]]).index == 2


@pytest.mark.parametrize("objectives", [[], [1, 2], [[1, math.inf]], [[1, 2], [3]], None])
def test_unusable_objectives_are_refused(objectives):
    with pytest.raises(HubError, match="a row for each solution"):
        fuzzy_choice(objectives)


def test_a_front_counts_demand_charges_and_formulas():
    # The hour's share of the clean supply's demand charge is 0.3 a kW, on top of 0.3 a kWh.
    hub = supplies(
        (0.1, {"series": 0.5, "times": 2}), (0.2, 0.3), ({"series": 0.1, "plus": 0.2}, 0)
    )
    hours = 24 * pd.Timestamp(only(hub).times[0]).days_in_month
    hub = hub.variant(change={"s2.demand_charge_per_kw": 0.3 * hours})
    front = pareto_front(hub, only(hub))
    expected = [(6, 0)] * 3 + [(2, 3)] * 5 + [(1, 10)] * 3
    assert front.table[["cost", "co2_kg"]].to_numpy() == pytest.approx(np.array(expected))
    assert front.choice == 3
    billed = [audit(hub, only(hub), schedule).cost for schedule in front.schedules]
    assert billed == pytest.approx(front.table["cost"].tolist())
