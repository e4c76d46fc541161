"""Beside one enormous price, no method claims an optimum that the solver could not weigh."""

import pytest

from hubenv_oracle import pareto_front, solve_scenarios
from small_hubs import battery, grid, hub_of, load, only

CASES = pytest.mark.parametrize(("spike", "status"), [(1e3, "optimal"), (1e12, "unproven")])


def beside(spike):
    """The battery moves all 20 kWh to the cheap hours, so the optimum is 2."""
    supply = grid([0.1, 0.3, 0.1, 0.3], co2_kg_per_kwh=0.4)
    return hub_of(4, grid=supply, backstop=grid(spike), house=load(5), battery=battery(5))


@CASES
def test_a_pareto_front(spike, status):
    hub = beside(spike)
    assert pareto_front(hub, only(hub), weights=[0, 1]).status == status


@CASES
def test_a_two_stage_plan(spike, status):
    hub = beside(spike)
    found = solve_scenarios(hub, [only(hub), only(hub)], [0.5, 0.5]).two_stage
    assert found.status == status
    assert found.bound <= 2.0 + 1e-9
