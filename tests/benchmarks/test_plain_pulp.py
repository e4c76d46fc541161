import pulp
import pytest

import hubenv
from benchmarks import days
from benchmarks.agreement import MIP_GAP, DisagreementError
from benchmarks.committed_hubs import committed_hub
from benchmarks.plain_pulp import PlainModel, plain_optimum
from hubenv_oracle import solve
from hubenv_oracle.milp import solver
from small_hubs import battery, grid, hub_of, load, only


def assert_same_optimum(hub):
    day = hub.episodes("test")[0]
    assert plain_optimum(hub, day) == pytest.approx(solve(hub, day).cost, rel=1e-7)


@pytest.mark.parametrize("preset", ["microgrid", "residential", "village"])
def test_presets_have_the_oracles_optimum(preset):
    assert_same_optimum(hubenv.load(preset))


@pytest.mark.parametrize("index", range(3))
def test_committed_units_have_the_oracles_optimum(index):
    assert_same_optimum(committed_hub(1, index))


def test_a_demand_charge_has_the_oracles_optimum():
    charged = grid(max_kw=20, demand_charge_per_kw=500)
    assert_same_optimum(hub_of(3, grid=charged, load=load([1, 9, 2]), battery=battery(5)))


def test_what_it_does_not_model_is_refused():
    hub = committed_hub(1, 0, ramps=True)
    with pytest.raises(hubenv.HubError, match="has no ramps"):
        plain_optimum(hub, only(hub))


def test_a_store_has_one_binary_in_every_step():
    hub = hub_of(6, grid=grid(), load=load(1), battery=battery())
    variables = PlainModel(hub, only(hub)).problem.variables()
    assert sum(variable.cat == pulp.LpInteger for variable in variables) == 6


def test_the_gap_is_the_oracles():
    assert solver.OPTIONS["gapRel"] == MIP_GAP


def test_every_day_is_solved_once_among_the_repeats(campus, monkeypatch):
    solved = []

    def noting(hub, day):
        solved.append(day.id)
        return plain_optimum(hub, day)

    monkeypatch.setattr(days, "plain_optimum", noting)
    five = campus.episodes("test")[:5]
    rows = list(days.compare("campus", campus, five, repeats=2))
    assert [len(row.values) for row in rows] == [2, 2, 1, 1]
    assert sorted(solved[1:]) == [day.id for day in five]


def test_no_ratio_is_given_for_another_optimum(monkeypatch):
    hub = hub_of(2, grid=grid(1), load=load(1))
    monkeypatch.setattr(days, "plain_optimum", lambda hub, day: 2.00001)
    with pytest.raises(DisagreementError, match="against plain PuLP"):
        list(days.compare("campus", hub, [only(hub)], repeats=1))
