import random

import pytest

from hubenv import HubError, audit
from hubenv_oracle import evaluate, solve, solve_all
from hubenv_oracle.analysis.causes import penalty_warnings
from hubenv_oracle.planning import plan as planning
from random_hubs import random_hub
from small_hubs import battery, gas, grid, hub_of, load, only

GENSET = {"kind": "converter", "input": "gas", "outputs": {"electricity": 0.25}}


def short_by(kw, **settings):
    """Two hours of the generator at its minimum cost 32 more than the grid."""
    return hub_of(
        2,
        settings,
        grid=grid(0.2, max_kw=100),
        gas=gas(0.1),
        house=load([100 + kw, 100]),
        genset=GENSET | {"min_input_kw": 320, "max_input_kw": 800, "min_up_hours": 2},
    )


@pytest.fixture
def searches(monkeypatch):
    limits, search = [], planning.search_once
    monkeypatch.setattr(
        planning,
        "search_once",
        lambda horizon, limit: limits.append(limit) or search(horizon, limit),
    )
    return limits


def test_an_avoidable_default_penalty_is_noted_with_both_costs():
    hub = short_by(0.001)
    (strict,) = solve_all(hub, [only(hub)], strict=True)
    assert (strict.status, strict.penalty_cost, strict.notes) == ("optimal", 0, [])
    assert strict.cost == pytest.approx(72.0002)
    plan = solve(hub, only(hub))
    assert plan.cost == pytest.approx(40 + 0.001 * hub.prices.unserved)
    assert plan.strict_cost == pytest.approx(strict.cost)
    score = evaluate(hub, lambda observation: [0.0])
    for notes in (plan.notes, score.notes, penalty_warnings(hub)):
        assert any(f"{plan.cost:g}" in note and "72.0002" in note for note in notes)
    with pytest.raises(HubError, match="without strict"):
        evaluate(hub, lambda observation: [0.0], plans=[strict])


@pytest.mark.parametrize("hub", [short_by(2), short_by(2, penalties={"unserved": 1})])
def test_no_second_solve_is_made_without_a_default_penalty(hub, searches):
    assert solve(hub, only(hub)).notes == []
    assert searches == [None]
    assert solve(hub, only(hub), strict=True).cost == pytest.approx(72.4)


def test_both_solves_share_the_time_limit(searches, monkeypatch):
    hub = short_by(0.001)
    for spent, limits in ((45, [60, 15]), (61, [60])):
        searches.clear()
        clock = type("Clock", (), {"monotonic": iter([0, spent]).__next__})
        monkeypatch.setattr(planning, "time", clock)
        plan = solve(hub, only(hub), time_limit=60)
        assert searches == limits
    assert plan.strict_cost is None
    assert "stopped before" in plan.notes[0]


@pytest.mark.parametrize(
    "devices",
    [
        {"grid": grid(max_kw=0), "house": load(1)},
        {"grid": grid(max_kw=1), "cells": battery(final_kwh=5)},
        {"gas": gas(), "house": load(1), "unit": GENSET | {"min_input_kw": 8, "max_input_kw": 9}},
    ],
)
def test_a_hub_with_no_strict_schedule_says_so(devices):
    hub = hub_of(2, **devices)
    plan = solve(hub, only(hub), strict=True)
    assert (plan.status, plan.cost, plan.gap) == ("infeasible", None, None)
    with pytest.raises(HubError, match="every schedule pays a penalty"):
        _ = plan.actions
    assert solve(hub, only(hub)).notes == []
    assert "No schedule avoids" in penalty_warnings(hub)[0]


def test_free_dumping_is_no_penalty():
    unit = GENSET | {"min_input_kw": 8, "max_input_kw": 9}
    hub = hub_of(1, {"penalties": {"surplus": 0}}, gas=gas(0.1), house=load(1), unit=unit)
    assert solve(hub, only(hub), strict=True).cost == pytest.approx(0.8)
    assert penalty_warnings(hub) == []


@pytest.mark.parametrize("seed", range(25))
def test_strict_agrees_with_the_optimum_on_random_hubs(seed):
    hub = random_hub(random.Random(seed))
    plan, strict = solve(hub, only(hub)), solve(hub, only(hub), strict=True)
    if strict.status == "infeasible":
        assert audit(hub, only(hub), plan.schedule).shortfalls
    else:
        found = audit(hub, only(hub), strict.schedule)
        assert found.ok
        assert found.penalty_cost == pytest.approx(0, abs=1e-6 * abs(strict.cost) + 1e-9)
        assert strict.cost >= plan.bound - 1e-6 * abs(plan.bound) - 1e-9
