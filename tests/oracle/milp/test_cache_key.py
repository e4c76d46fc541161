"""Hubs that differ in only one part of their program do not share an optimum."""

import pytest

from hubenv_oracle import solve
from hubenv_oracle.milp import cache
from small_hubs import battery, engine, gas, grid, hub_of, load, only


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        pytest.param({"battery.initial_kwh": 3}, 0.04 * 7, id="the bounds of a row"),
        pytest.param({"house.power_kw": 4}, 0.04 * 8, id="the bounds of a variable"),
        pytest.param({"gas.price": 0.03}, 0.06 * 10, id="a cost"),
        pytest.param({"engine.outputs": {"electricity": 0.4}}, 0.05 * 10, id="a weight"),
        pytest.param({"engine.min_input_kw": 25}, 0.3 * 10, id="the bounds of an option"),
    ],
)
def test_a_change_to_any_part_is_solved_afresh(tmp_path, monkeypatch, change, cost):
    monkeypatch.setenv("HUBENV_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "LEAST_SECONDS", -1)
    hub = hub_of(
        2,
        grid=grid(0.3, max_kw=20),
        gas=gas(max_kw=30),
        house=load(5),
        engine=engine(min_input_kw=2, max_input_kw=30),
        battery=battery(3, final="free"),
    )
    assert solve(hub, only(hub)).cost == pytest.approx(0.04 * 10)
    assert list(tmp_path.glob("optima/*"))
    other = hub.variant(change=change)
    plan = solve(other, only(other))
    assert (plan.cost, plan.bound) == pytest.approx((cost, cost), rel=1e-5)
