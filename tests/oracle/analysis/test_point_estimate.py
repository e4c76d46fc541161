import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hubenv import HubError
from hubenv_oracle import Moments, monte_carlo, point_estimate, solve
from small_hubs import battery, grid, hub_of, load, only, site, site_table


@pytest.fixture(scope="module")
def house():
    """Costs 2, times the factors on its price and its load."""
    series = {"price": {"values": [0.1, 0.3]}, "kw": {"values": [5, 5], "maximum": 50}}
    return hub_of(2, {"series": series}, grid=grid("price"), house=load("kw"))


def estimate(hub, factors):
    return point_estimate(hub, only(hub), factors)


def test_the_points_have_the_factors_four_moments(house):
    given = Moments(mean=1.1, std=0.2, skewness=0.8, kurtosis=4.5)
    runs = estimate(house, {"price": given}).runs
    z = (runs["price.factor"] - 1.1) / 0.2
    assert [runs["weight"] @ z**power for power in range(5)] == pytest.approx([1, 0, 1, 0.8, 4.5])


def test_normal_factors_get_the_gauss_hermite_points(house):
    runs = estimate(house, {"price": Moments(std=0.1), "kw": stats.norm(1, 0.2)}).runs
    root = math.sqrt(3)
    assert runs["weight"].tolist() == pytest.approx([1 / 3] + [1 / 6] * 4)
    assert (runs["price.factor"] - 1).tolist() == pytest.approx([0, 0.1 * root, -0.1 * root, 0, 0])
    assert (runs["kw.factor"] - 1).tolist() == pytest.approx([0, 0, 0, 0.2 * root, -0.2 * root])


def test_a_quadratic_cost_needs_skewness_and_kurtosis_and_is_exact():
    # One series is both price and load, so the cost is the factor squared.
    hub = hub_of(1, {"series": {"x": {"values": [1]}}}, grid=grid("x"), house=load("x"))
    factor = stats.gamma(4, scale=0.25)
    found = estimate(hub, {"x": factor})
    assert found.mean == pytest.approx(factor.moment(2))
    assert found.std == pytest.approx(math.sqrt(factor.moment(4) - factor.moment(2) ** 2))
    as_if_normal = estimate(hub, {"x": Moments(std=0.5)})
    assert as_if_normal.std == pytest.approx(math.sqrt(4 * 0.5**2 + 2 * 0.5**4))


def test_independent_inputs_variances_add():
    # Each bill is 1 or 9. Raw moments over all runs would give a variance of 52, not 64.
    names = "abcd"
    devices = {f"grid_{n}": grid(n, carrier=n) for n in names} | {n: load(n, n) for n in names}
    hub = hub_of(1, {"series": {n: {"values": [1]} for n in names}}, **devices)
    found = estimate(hub, dict.fromkeys(names, (1, 3)))
    assert (found.mean, found.std) == pytest.approx((4 * 5, math.sqrt(4 * 16)))


def test_the_expected_schedule_is_the_weighted_mean(house):
    found = estimate(house, {"kw": Moments(mean=1.2, std=0.1, skewness=1.0)})
    assert found.status == "optimal"
    assert found.schedule["grid.buy_kw"].tolist() == pytest.approx([6, 6])


def test_it_agrees_with_monte_carlo_on_a_dated_hub_with_a_battery(tmp_path):
    hub = site(tmp_path, site_table())
    factors = {
        "price": stats.lognorm(0.15),
        "load": stats.norm(1, 0.1),
        "sun": stats.beta(5, 2, scale=1.4),
    }
    quick, sampled = estimate(hub, factors), monte_carlo(hub, only(hub), factors, samples=200)
    assert (len(quick.runs), len(sampled.runs)) == (7, 200)
    # One standard error of a plain sample's mean, and two of its spread.
    assert quick.mean == pytest.approx(sampled.mean, abs=sampled.std / math.sqrt(200))
    assert quick.std == pytest.approx(sampled.std, rel=2 / math.sqrt(2 * 200))


def test_monte_carlo_draws_observed_values_evenly_and_follows_its_seed(house):
    def run(seed):
        return monte_carlo(house, only(house), {"kw": [0.5, 1.5]}, samples=8, seed=seed)

    assert (run(0).mean, run(0).std) == pytest.approx((2, 1))
    assert run(0).runs.equals(run(0).runs)
    assert not run(0).runs.equals(run(1).runs)


@pytest.mark.parametrize("price", [0.2, [0.1, 0.3], {"0-1": 0.1, "other": 0.3}])
def test_a_key_of_the_file_can_be_uncertain(price):
    found = estimate(hub_of(2, grid=grid(price), house=load(5)), {"grid.price": Moments(std=0.1)})
    assert (found.mean, found.std) == pytest.approx((2, 0.2))


def test_monte_carlo_stops_a_load_at_zero_and_at_its_maximum(house):
    runs = monte_carlo(house, only(house), {"kw": [-1, 20]}, samples=2).runs.sort_values("cost")
    assert runs["cost"].tolist() == pytest.approx([0, 20])
    assert runs["kw.factor"].tolist() == [0, 20]


@pytest.mark.parametrize(
    ("price", "name"),
    [(1, "g.price"), (1, "devices.g.price"), ("p", "p"), ({"series": "p"}, "g.price")],
)
def test_a_linear_cost_is_exact_where_a_skewed_price_has_a_negative_point(price, name):
    series = {} if price == 1 else {"series": {"p": {"values": [1]}}}
    factor = stats.lognorm(0.8)
    found = estimate(hub_of(1, series, g=grid(price), house=load(10)), {name: factor})
    assert (found.mean, found.std) == pytest.approx((10 * factor.mean(), 10 * factor.std()))
    used = found.runs[f"{name}.factor"]
    assert used.min() < 0
    assert found.runs["cost"].tolist() == pytest.approx((10 * used).tolist())


def test_monte_carlo_keeps_a_negative_price(house):
    assert monte_carlo(house, only(house), {"price": [-1, 3]}, samples=2).mean == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("x", stats.lognorm(0.8)),
        ("other.power_kw", stats.lognorm(0.8)),
        ("carbon_price", stats.lognorm(0.8)),
        ("grid.demand_charge_per_kw", stats.lognorm(0.8)),
    ],
)
def test_a_point_that_would_be_clipped_is_refused(name, factor):
    settings = {"series": {"x": {"values": [1]}}, "carbon_price": 1}
    hub = hub_of(1, settings, grid=grid("x", demand_charge_per_kw=1), a=load("x"), other=load(1))
    with pytest.raises(HubError, match=f"'{name}'.*cannot be negative.*monte_carlo"):
        estimate(hub, {name: factor})


def test_a_point_above_a_series_maximum_is_reported(house):
    found = estimate(house, {"kw": [1, 20], "price": [1, 2]})
    assert found.runs["cost"][1] == pytest.approx(1.5 * 20)
    (caveat,) = found.caveats
    assert caveat == (
        "At the point estimate's factor of 20, 'kw' stops at its maximum of 50, which biases the "
        "mean and the spread. Check them with monte_carlo."
    )


def test_points_on_the_limits_are_solved(house):
    found = estimate(house, {"kw": [0, 0, 10]})
    assert (found.mean, found.std) == pytest.approx((20 / 3, np.std([0, 0, 20])))
    assert found.caveats == ()


def both(hub, name):
    """The mean and spread by each method, when a value is halved or half as much again."""
    factors = {name: [0.5, 1.5]}
    found = estimate(hub, factors), monte_carlo(hub, only(hub), factors, samples=2)
    return [number for each in found for number in (each.mean, each.std)]


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("grid.price", 7),
        ("grid.price.plus", 3),
        ("grid.price.times", 4),
        ("spot", 4),
        ("carbon_price", 5),
        ("grid.demand_charge_per_kw", 20),
    ],
)
def test_each_part_of_a_bill_can_be_uncertain(name, share):
    settings = {"series": {"spot": {"values": [0.2]}}, "carbon_price": 1}
    price = {"series": "spot", "times": 2, "plus": 0.3}
    hub = hub_of(1, settings, grid=grid(price, co2_kg_per_kwh=0.5), house=load(10))
    hours = 24 * pd.Timestamp(only(hub).times[0]).days_in_month
    hub = hub.variant(change={"grid.demand_charge_per_kw": 2 * hours})
    assert both(hub, name) == pytest.approx([32, share / 2] * 2)


def test_a_demand_charge_of_nothing_leaves_the_expected_schedule_whole():
    hub = hub_of(1, grid=grid(demand_charge_per_kw=5), house=load(10))
    expected = solve(hub, only(hub)).schedule
    for seed in range(4):
        factors = {"grid.demand_charge_per_kw": [0, 2]}
        found = monte_carlo(hub, only(hub), factors, samples=2, seed=seed)
        pd.testing.assert_frame_equal(found.schedule, expected)


def test_a_factor_on_a_curve_multiplies_its_values_and_not_its_temperatures():
    curve = {"temperature": 5, "points": [[0, 20], [10, 0]]}
    hub = hub_of(1, grid=grid(1), house=load(curve))
    assert both(hub, "house.power_kw") == pytest.approx([10, 5] * 2)
    with pytest.raises(HubError, match=r"Vary 'house\.power_kw' instead"):
        estimate(hub, {"house.power_kw.points": [1, 2]})


def test_factors_on_a_formula_and_on_its_part_both_count():
    hub = hub_of(1, grid=grid({"series": 1, "plus": 1}), house=load(1))
    assert estimate(hub, {"grid.price": [2, 2], "grid.price.plus": [3, 3]}).mean == pytest.approx(8)


def test_default_penalties_change_only_by_a_factor_of_their_own():
    hub = hub_of(1, grid=grid(1, max_kw=1), house=load(2))
    penalty = hub.prices.unserved
    assert both(hub, "grid.price") == pytest.approx([1 + penalty, 0.5] * 2)
    assert both(hub, "penalties.unserved") == pytest.approx([1 + penalty, penalty / 2] * 2)


@pytest.mark.parametrize("method", [point_estimate, monte_carlo])
def test_what_is_not_an_episode_is_refused(house, method):
    for episode in ("test", house.episodes("test"), None):
        with pytest.raises(HubError, match="an episode must be one of"):
            method(house, episode, {"kw": [1, 2]})


@pytest.mark.parametrize("factor", [Moments(std=0), [1, 1]])
def test_a_certain_factor_has_no_spread(house, factor):
    found = estimate(house, {"kw": factor})
    assert (found.mean, found.std) == pytest.approx((2, 0))


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({}, "one or more series"),
        ({"prise": [1, 2]}, "Did you mean 'price'"),
        ({"grid.price": [1, 2]}, "follows the series 'price'"),
        ({"grid.carrier": [1, 2]}, "is not a number"),
        ({"kw": 0.1}, "must be Moments, a distribution"),
        ({"kw": [1, np.nan]}, "finite observed values"),
        ({"kw": stats.t(3)}, "four moments must be finite"),
        ({"kw": stats.lognorm}, "needs its parameters"),
        ({"kw": stats.norm}, "needs its parameters"),
    ],
)
@pytest.mark.parametrize("method", [point_estimate, monte_carlo])
def test_unusable_factors_are_refused(house, method, factors, message):
    with pytest.raises(HubError, match=message):
        method(house, only(house), factors)


def test_a_factor_that_takes_a_key_out_of_range_names_the_key():
    hub = hub_of(1, grid=grid(), house=load(1), battery=battery(charge_efficiency=0.95))
    with pytest.raises(HubError, match=r"battery\.charge_efficiency"):
        estimate(hub, {"battery.charge_efficiency": Moments(std=0.1)})


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"std": -1}, "0 or more"), ({"std": 1, "kurtosis": 0}, "add 3"), ({"std": "1"}, "finite")],
)
def test_impossible_moments_are_refused(keys, message):
    with pytest.raises(HubError, match=message):
        Moments(**keys)


@pytest.mark.parametrize(
    ("factor", "options", "message"),
    [
        (Moments(std=0.1), {}, "from moments alone"),
        ([1, 2], {"samples": 1}, "samples must be"),
        ([1, 2], {"seed": -1}, "seed must be"),
    ],
)
def test_monte_carlo_refuses_what_it_cannot_draw(house, factor, options, message):
    with pytest.raises(HubError, match=message):
        monte_carlo(house, only(house), {"kw": factor}, **options)
