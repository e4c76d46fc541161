"""Weighted scenarios: cases worked out by hand, bad input, and random hubs."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hubenv
from hubenv import Hub, HubError, audit
from hubenv_oracle import evaluate, solve, solve_scenarios
from promises import check_physics, play, rounding, turnover
from random_hubs import HubMaker
from small_hubs import battery, engine, gas, grid, hub_of, load, only


def uncertain(steps, values, settings=None, **devices):
    """A hub with the series `x`, and an episode for each of its values."""
    hub = hub_of(steps, {"series": {"x": {"values": values[0]}}, **(settings or {})}, **devices)
    return hub, [only(hub).replace(x=each) for each in values]


def newsvendor():
    """A kWh stored now costs 1. Later it costs 3, and either 2 or 10 are needed."""
    return uncertain(
        2,
        [[0, 2], [0, 10]],
        grid=grid([1, 3], sell_price=0),
        house=load("x"),
        battery=battery(20),
    )


def costs(way):
    return [plan.cost for plan in way.plans]


# Storing a kWh beyond 2 pays when the chance of needing it is above 1/3.
@pytest.mark.parametrize(
    ("high", "stored", "each", "value"),
    [(0.2, 2, [2, 26], 3.2), (0.3, 2, [2, 26], 4.8), (0.4, 10, [10, 10], 4.8)],
)
def test_the_newsvendor_stores_up_to_the_critical_ratio(high, stored, each, value):
    hub, days = newsvendor()
    result = solve_scenarios(hub, days, [1 - high, high])
    assert result.first_stage == ("battery",)
    assert costs(result.foresight) == pytest.approx([2, 10])
    assert result.foresight.cost == pytest.approx(2 + 8 * high)
    assert costs(result.two_stage) == pytest.approx(each)
    assert result.two_stage.cost == pytest.approx(np.dot([1 - high, high], each))
    assert result.two_stage.bound == pytest.approx(result.two_stage.cost)
    assert (result.two_stage.status, result.foresight.status) == ("optimal", "optimal")
    assert result.two_stage.gap == pytest.approx(0, abs=1e-9)
    assert result.value_of_perfect_information == pytest.approx(value)
    for plan in result.two_stage.plans:
        assert plan.schedule["battery.charge_kw"].tolist() == pytest.approx([stored, 0])
        assert audit(hub, plan.episode, plan.schedule).cost == pytest.approx(plan.cost)
        assert play(hub, plan.episode, plan.actions)[0] == pytest.approx(plan.cost, rel=1e-5)


def test_a_two_stage_plan_claims_only_its_own_episodes_bound():
    hub, days = newsvendor()
    low, high = plans = solve_scenarios(hub, days, [0.8, 0.2]).two_stage.plans
    assert (low.status, low.bound) == ("optimal", pytest.approx(2))
    assert (high.status, high.bound) == ("unproven", pytest.approx(10))
    assert high.gap == pytest.approx(16 / 26)
    score = evaluate(hub, lambda _: [0.0], episodes=days, plans=plans)
    assert score.optimum == pytest.approx(12)


def test_a_named_supply_is_bought_ahead_even_for_a_scenario_that_needs_none():
    hub, days = uncertain(
        1,
        [[0], [10]],
        {"penalties": {"surplus": 6}},
        ahead=grid(1),
        spot=grid(5),
        house=load("x"),
    )
    result = solve_scenarios(hub, days, [0.1, 0.9], first_stage=["ahead"])
    assert costs(result.two_stage) == pytest.approx([10 + 60, 10])
    assert result.value_of_perfect_information == pytest.approx(16 - 9)
    for plan in result.two_stage.plans:
        check_physics(hub, plan.episode, plan.schedule, plan.cost, 70)
        with pytest.raises(HubError, match="no actions replay"):
            _ = plan.actions


def test_a_set_point_is_not_capped_by_the_scenario_with_the_least_demand():
    unit = engine(max_input_kw=20, control="agent")
    hub, days = uncertain(1, [[0], [10]], gas=gas(1), unit=unit, house=load("x"))
    quiet, busy = solve_scenarios(hub, days, [0.1, 0.9]).two_stage.plans
    assert (busy.cost, busy.unserved_kwh) == pytest.approx((20, 0))
    assert quiet.schedule["surplus.electricity_kw"][0] == pytest.approx(10)
    check_physics(hub, quiet.episode, quiet.schedule, quiet.cost, quiet.cost)
    assert play(hub, busy.episode, busy.actions)[0] == pytest.approx(20)
    with pytest.raises(HubError, match="no actions replay"):
        _ = quiet.actions


@pytest.mark.parametrize(
    ("first_stage", "each"),
    [(None, [4 + 2, 4 + 10]), (["unit.on"], [6, 14]), ("unit", [4, 20]), ([], [4, 14])],
)
def test_commitment_is_shared_and_the_load_is_recourse_unless_named(first_stage, each):
    # A kWh costs 1 from the unit after a start of 4, and 2 from the grid. Held to the 2 kW
    # that both scenarios can use, the unit is not worth starting.
    unit = engine(max_input_kw=20, start_cost=4)
    hub, days = uncertain(1, [[2], [10]], grid=grid(2), gas=gas(0.5), unit=unit, house=load("x"))
    result = solve_scenarios(hub, days, first_stage=first_stage)
    assert costs(result.two_stage) == pytest.approx(each)
    assert result.foresight.cost == pytest.approx(9)


def test_a_flexible_load_follows_the_expected_price():
    washing = {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 1}
    hub, days = uncertain(2, [[1, 4], [9, 4]], grid=grid("x"), washing=washing)
    result = solve_scenarios(hub, days)
    assert result.probabilities == (0.5, 0.5)
    assert (result.foresight.cost, result.two_stage.cost) == pytest.approx((2.5, 4))


def test_purchases_under_a_daily_cap_are_recourse():
    hub, days = uncertain(1, [[2], [10]], grid=grid(1, max_daily_kwh=12), house=load("x"))
    result = solve_scenarios(hub, days)
    assert result.first_stage == ()
    assert costs(result.two_stage) == pytest.approx([2, 10])


def test_one_scenario_is_the_plain_optimum():
    day = hubenv.load("village").episodes("test")[0]
    result = solve_scenarios("village", [day])
    assert result.two_stage.cost == pytest.approx(solve("village", day).cost)
    assert result.two_stage.plans[0].status == "optimal"


def test_a_solve_cut_short_claims_no_more_than_it_knows():
    hub = hubenv.load("residential")
    days = hub.episodes("test")[:4]
    cut, whole = solve_scenarios(hub, days, time_limit=1e-9), solve_scenarios(hub, days)
    assert cut.value_of_perfect_information is None
    for way, best in ((cut.foresight, whole.foresight), (cut.two_stage, whole.two_stage)):
        assert (way.status, way.cost, way.gap) == ("time_limit", None, None)
        assert way.bound <= best.cost
        for plan, optimum in zip(way.plans, whole.foresight.plans, strict=True):
            assert plan.status == "time_limit"
            assert plan.bound <= optimum.cost


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"probabilities": [1]}, "list of 2 numbers"),
        ({"probabilities": 0.5}, "list of 2 numbers"),
        ({"probabilities": ["low", "high"]}, "list of 2 numbers"),
        ({"probabilities": [1, 0]}, "scenario 2 has the probability 0"),
        ({"probabilities": [-0.5, 1.5]}, "scenario 1 has the probability -0.5"),
        ({"probabilities": [0.5, math.nan]}, "scenario 2 has the probability nan"),
        ({"probabilities": [0.5, math.inf]}, "add up to inf"),
        ({"probabilities": [40, 60]}, "add up to 100"),
        ({"first_stage": ["batery"]}, "no device or entry .* 'batery'.*battery"),
        ({"first_stage": True}, "no device or entry .* 'True'"),
        ({"first_stage": [["battery"]]}, "no device or entry"),
        ({"first_stage": ["house"]}, "'house' cannot be the same .* step 2 .* 10 in scenario 2"),
        ({"time_limit": 0}, "above 0"),
    ],
)
def test_bad_arguments_are_named(keys, message):
    with pytest.raises(HubError, match=message):
        solve_scenarios(*newsvendor(), **keys)


def test_scenarios_must_be_episodes_that_line_up():
    hub, (day, _) = newsvendor()
    longer = uncertain(3, [[1, 2, 3]], grid=grid(), house=load("x"))[1][0]
    later = dataclasses.replace(day, times=day.times + np.timedelta64(6, "h"))
    for episodes, message in (
        ([], "one or more episodes"),
        (day, "one or more episodes"),
        ("test", "must be one of hub.episodes"),
        ([day, longer], "scenario 2 has 3 steps from 00:00, but scenario 1 has 2"),
        ([day, later], "scenario 2 has 2 steps from 06:00"),
    ):
        with pytest.raises(HubError, match=message):
            solve_scenarios(hub, episodes)
    tomorrow = dataclasses.replace(day, times=day.times + np.timedelta64(1, "D"))
    assert solve_scenarios(hub, [day, tomorrow]).two_stage.cost == pytest.approx(2)


def test_a_first_stage_that_no_schedule_fits_is_refused():
    # Locked on, the unit must take 4 kW in one scenario, and the other has it out of service.
    unit = engine(max_input_kw="x", min_input_kw=4, min_up_hours=2, initially_on=True)
    unit |= {"hours_in_initial_state": 0, "control": "agent"}
    hub, days = uncertain(1, [[10], [0]], grid=grid(), gas=gas(), unit=unit, house=load(5))
    with pytest.raises(HubError, match=r"no one schedule of unit\.on, unit"):
        solve_scenarios(hub, days)


def random_scenarios(rng):
    """A random hub with an uncertain load, and three weighted episodes of it."""
    maker = HubMaker(rng)
    keys = maker.keys()
    keys["devices"]["extra"] = load("x", rng.choice(maker.carriers))
    loads = [maker.varying(0, 12, maker.kw, 100) for _ in range(3)]
    hub = Hub(**keys, series={"x": {"values": [12 * maker.kw] * maker.steps}})
    weights = np.array([rng.randint(1, 9) for _ in loads])
    return hub, [only(hub).replace(x=each) for each in loads], weights / weights.sum()


# Shrinking a failure would solve thousands of programs.
@settings(max_examples=40, phases=[Phase.generate])
@given(st.randoms(use_true_random=False))
def test_two_stages_on_random_hubs(rng):
    hub, days, weights = random_scenarios(rng)
    result = solve_scenarios(hub, days, weights)
    assert (result.foresight.status, result.two_stage.status) == ("optimal", "optimal")
    first = result.two_stage.plans[0].schedule
    shared = [c for c in first if c.endswith("charge_kw") or c.startswith(("flexible", "task"))]
    for plan, best in zip(result.two_stage.plans, result.foresight.plans, strict=True):
        scale = turnover(play(hub, best.episode, best.actions)[2]) + abs(plan.cost)
        noise = rounding(hub, plan.schedule)
        check_physics(hub, plan.episode, plan.schedule, plan.cost, scale)
        assert plan.cost >= best.cost - 1e-7 * scale - noise
        assert plan.bound <= best.cost
        apart = np.abs((plan.schedule[shared] - first[shared]).to_numpy())
        assert np.all(apart <= 1e-7 * first.abs().to_numpy().max())
        if not any(getattr(d, "control", "") == "agent" for d in hub.devices.values()):
            replayed = play(hub, plan.episode, plan.actions)[0]
            assert replayed == pytest.approx(plan.cost, abs=1e-5 * scale + 100 * noise)
