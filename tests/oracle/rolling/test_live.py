import numpy as np
import pytest
from scipy.optimize import linprog

from hubenv_oracle.rolling.live import LiveProgram

COLUMNS = 12


def solved(program, cost, high, weights, limits):
    program.begin()
    x = program.variables((1, COLUMNS), 0.0, high, cost)
    terms = [(np.full(len(limits), j), weights[:, j]) for j in x[0]]
    program.rows(terms, low=limits)
    program.end()
    return program.solve()


@pytest.mark.parametrize("changed", [0, 3, 100])
def test_each_warm_solve_agrees_with_a_cold_one(changed):
    rng, program = np.random.default_rng(changed), LiveProgram(kw=7.0, money=0.3)
    weights, infeasible = rng.uniform(0, 1, (10, COLUMNS)), 0
    for _ in range(25):
        places = rng.choice(weights.size, changed, replace=False)
        weights.flat[places] = rng.uniform(0, 1, changed) * (rng.random(changed) > 0.2)
        cost, high = rng.normal(size=COLUMNS), rng.uniform(1, 5, COLUMNS)
        limits = rng.uniform(0, 16, len(weights))
        found = solved(program, cost, high, weights, limits)
        cold = linprog(cost, -weights, -limits, bounds=[(0, each) for each in high])
        infeasible += not cold.success
        assert (found is not None) == cold.success
        if found:
            np.testing.assert_allclose(found[0] * program.unit, cold.x, atol=1e-6)
            assert found[1] * 0.3 == pytest.approx(cold.fun)
    assert 0 < infeasible < 25


@pytest.mark.parametrize("which", range(4))
@pytest.mark.parametrize("first", [True, False])
def test_a_pass_with_nan_has_no_solution_and_spoils_no_later_one(which, first):
    program = LiveProgram(kw=1.0, money=1.0)
    good = [np.arange(1.0, COLUMNS + 1), np.ones(COLUMNS), np.ones((1, COLUMNS)), np.array([2.0])]
    bad = [each.copy() for each in good]
    bad[which].flat[0] = np.nan
    if not first:
        solved(program, *good)
    assert solved(program, *bad) is None
    assert solved(program, *good)[1] == pytest.approx(3)


def test_once_declares_again_only_for_another_key_or_a_fresh_start():
    program, declared = LiveProgram(kw=1.0, money=1.0), []

    def at_least(kw):
        declared.append(kw)
        x = program.variables((1, 1), cost=1.0)
        program.rows([(x, 1.0)], low=kw)
        return x

    def cost(kw, times, afresh=False):
        program.begin(afresh=afresh)
        x = program.once([kw], at_least, kw)
        program.rows([(program.variables((1, 1), cost=1.0), 1.0), (x, -times)], low=0.0)
        program.end()
        return program.solve()[1]

    costs = [cost(2.0, 1.0), cost(2.0, 3.0), cost(5.0, 3.0), cost(5.0, 1.0, afresh=True)]
    assert costs == pytest.approx([4, 8, 20, 10])
    assert declared == [2.0, 5.0, 5.0]
