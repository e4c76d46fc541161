"""Bound, replay and physics, on published hubs and on random ones."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hubenv
from hubenv.kernel.encoding import FIRM
from promises import check_promises, check_site, play, turnover
from random_hubs import random_hub
from random_sites import random_site
from small_hubs import battery, gas, grid, hub_of, load, only

CASES = ["three_carriers", "chp_boiler_store", "start_cost", "min_up_carried_in"]


@settings(max_examples=120)
@given(st.randoms(use_true_random=False), st.integers(0, 1000))
def test_promises_hold_on_random_hubs(rng, seed):
    hub = random_hub(rng)
    check_promises(hub, only(hub), seed, tries=1)


@pytest.mark.parametrize("batch", range(20))
def test_promises_hold_on_seeded_hubs(batch, thorough):
    """10,000 hubs with `--thorough`."""
    broken = {}
    for seed in range(500 * batch, 500 * batch + (500 if thorough else 2)):
        try:
            hub = random_hub(random.Random(seed))
            check_promises(hub, only(hub), seed, tries=1)
        except (AssertionError, RuntimeError, hubenv.HubError) as error:
            broken[seed] = repr(error)[:200]
    assert broken == {}


@pytest.mark.parametrize("batch", range(20))
def test_promises_hold_on_seeded_sites(batch, thorough):
    """Runs, their windows and the devices of real sites: 10,000 with `--thorough`."""
    broken = {}
    for seed in range(500 * batch, 500 * batch + (500 if thorough else 3)):
        try:
            check_site(random_site(random.Random(seed)), seed)
        except (AssertionError, RuntimeError, hubenv.HubError) as error:
            broken[seed] = repr(error)[:200]
    assert broken == {}


@pytest.mark.parametrize("case", CASES)
def test_promises_hold_on_the_published_cases(shared, case):
    hub = hubenv.load(shared / "cases" / f"{case}.toml")
    plan = check_promises(hub, only(hub))
    assert play(hub, only(hub), plan.actions)[0] == pytest.approx(plan.cost, rel=1e-5)


def test_promises_hold_on_the_campus(shared):
    hub = hubenv.load(shared / "sites/campus/hub.toml")
    days = hub.episodes("test")
    cheapest = min(days, key=lambda day: day.series["price_usd_per_kwh"].min())
    assert cheapest.series["price_usd_per_kwh"].min() < 0
    for day in [cheapest, *days[::40]]:
        plan = check_promises(hub, day, tries=1)
        assert play(hub, day, plan.actions)[0] == pytest.approx(plan.cost, rel=1e-5)


def test_promises_hold_on_the_village():
    hub = hubenv.load("village")
    for day in [*hub.episodes("nominal"), *hub.episodes("test")[:8]]:
        assert check_promises(hub, day, tries=1).penalty_cost == 0


def test_an_optimum_that_sheds_load_on_purpose_is_replayed():
    # A kWh of electricity kept for the chiller saves four of cooling, so it pays to shed one now.
    hub = hub_of(
        2,
        grid=grid(max_kw=[5, 0]),
        lights=load([5, 0]),
        rooms=load([0, 20], "cooling"),
        chiller={"kind": "converter", "input": "electricity", "outputs": {"cooling": 4}},
        battery=battery(max_charge_kw=10),
    )
    plan = check_promises(hub, only(hub))
    assert plan.unserved_kwh == pytest.approx(5)
    assert 0 < plan.actions[0, 0] <= FIRM
    assert plan.actions[1, 0] == pytest.approx(-0.5)


def test_a_store_that_can_do_nothing_is_not_faulted_for_its_levels_rounding():
    cells = battery(30_000, initial_kwh=22_500, final="exactly", discharge_efficiency=0.7)
    supply = grid([0.0, -0.05280000000000001, -0.1], max_kw=40_000)
    hub = hub_of(3, {"step_minutes": 15}, grid=supply, battery=cells)
    assert check_promises(hub, only(hub)).cost == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("kwh", [7.7299, 7.31, 8.123, 9.07])
def test_a_store_that_is_emptied_for_a_minimum_load_is_replayed(kwh):
    # Float32 takes a hair too much in the first two steps, and the boiler cannot run on less.
    hub = hub_of(
        3,
        boiler={
            "kind": "converter",
            "input": "gas",
            "outputs": {"heat": 3},
            "max_input_kw": 12,
            "min_input_kw": 3.192,
        },
        rooms=load([3 * 3.192, 0, 3 * 3.192], "heat"),
        stoves=load([0, 9, 0], "gas"),
        tank=battery(17.56, carrier="gas", initial_kwh=kwh, final="free"),
    )
    assert check_promises(hub, only(hub)).unserved_kwh == pytest.approx(9 - (kwh - 2 * 3.192))


@pytest.mark.parametrize(("ramp", "least"), [(3.689, 6.295), (2.841, 3.714), (2.62, 4.412)])
def test_a_ramp_that_just_reaches_a_minimum_load_is_replayed(ramp, least):
    # The engine must dump power a step early, and the dispatch would dump a hair too little.
    one_to_one = {"kind": "converter", "max_input_kw": 12.3}
    hub = hub_of(
        3,
        gas=gas(0.3),
        engine=one_to_one
        | {"input": "gas", "outputs": {"electricity": 1}}
        | {"ramp_kw_per_hour": ramp, "initial_input_kw": 0},
        boiler=one_to_one | {"input": "electricity", "outputs": {"heat": 1}, "min_input_kw": least},
        rooms=load([0, least, 0], "heat"),
    )
    plan = check_promises(hub, only(hub), tries=1)
    assert list(plan.schedule["engine.input_kw"]) == pytest.approx(
        [least - ramp, least, least - ramp]
    )


def test_free_dumping_leaves_an_unlimited_supplys_peak_within_float32s_reach():
    hub = hub_of(
        2,
        {"penalties": {"surplus": 0, "unserved": 0.008}},
        grid={"kind": "supply", "carrier": "electricity", "price": 0.0025}
        | {"demand_charge_per_kw": 2.62},
        lights=load([8.736, 0.136]),
    )
    plan = check_promises(hub, only(hub))
    assert play(hub, only(hub), plan.actions)[0] == pytest.approx(plan.cost, rel=1e-6)


def unlimited_heat(**converter):
    """Dumping is free and the converter has no maximum, so nothing bounds the heat's supply."""
    return hub_of(
        3,
        {"penalties": {"surplus": 0, "unserved": 1}},
        main={"kind": "supply", "carrier": "heat", "price": 0.01, "demand_charge_per_kw": 330},
        engine={"kind": "converter", "input": "heat"} | converter,
        lights=load([8.736, 1.361, 0.136]),
    )


def test_a_ceiling_on_a_supply_that_nothing_bounds_is_replayed():
    hub = unlimited_heat(outputs={"electricity": 0.9})
    plan = check_promises(hub, only(hub))
    assert plan.schedule["main.buy_kw"].max() == pytest.approx(1.361 / 0.9)
    assert play(hub, only(hub), plan.actions)[0] == pytest.approx(plan.cost, rel=1e-6)


def test_the_top_of_a_ceilings_range_sets_no_ceiling():
    hub = unlimited_heat(outputs={"electricity": 0.02})
    schedule = play(hub, only(hub), [[1.0]] * 3)[1]
    assert list(schedule["main.buy_kw"]) == pytest.approx([436.8, 68.05, 6.8])


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(3782, id="a task runs on the last of a store"),
        pytest.param(181, id="only one of the stores has room to lean"),
        pytest.param(6395, id="a minimum load takes the last of a daily limit"),
        pytest.param(1241, id="a firm ceiling on an unlimited supply"),
        pytest.param(9106, id="a firm ceiling that sheds load"),
    ],
)
def test_plans_on_a_knife_edge_are_replayed(seed):
    hub = random_hub(random.Random(seed))
    plan = check_promises(hub, only(hub), seed, tries=1)
    cost, _, infos = play(hub, only(hub), plan.actions)
    assert cost == pytest.approx(plan.cost, abs=1e-5 * turnover(infos))


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(70, id="a store has room to lean only a little"),
        pytest.param(633, id="a store could waste energy in any step if it ran both ways"),
        pytest.param(580, id="two stores and a daily limit all run out"),
    ],
)
def test_sites_that_once_broke_a_promise(seed):
    check_site(random_site(random.Random(seed)), seed)


def test_an_optimum_that_the_solver_proves_wrongly_is_caught():
    # HiGHS 1.16.1 calls 17,515,292 optimal here, and a random policy costs less.
    hub = random_site(random.Random(691))
    plan = check_promises(hub, hub.episodes("test")[0], 691, tries=1)
    assert plan.cost == pytest.approx(16_932_095.98)
