"""A long relaxation starts from the optimum of its spans, since a cold start can stall."""

import math

import numpy as np
import pytest

from hubenv_oracle.milp import solver
from hubenv_oracle.milp.horizon import LONG_CHAIN, Horizon, program_for
from hubenv_oracle.milp.program import Program
from small_hubs import battery, grid, hub_of, load, only

STEPS = LONG_CHAIN + 16


def program_of(steps, max_kw=50, strict=False):
    price = np.random.default_rng(0).uniform(0.02, 0.06, steps)
    cells = battery(100, max_charge_kw=4, max_discharge_kw=4, charge_efficiency=0.8)
    hub = hub_of(steps, grid=grid(price, max_kw=max_kw), house=load(5), cells=cells)
    model = hub.model([only(hub)])
    return Horizon(model, hub.prices, program_for(model, hub.prices), strict=strict).program


def relax(program, **keys):
    return solver.solve_once(program, program.low, program.high, integer=False, **keys)


def test_a_short_program_has_no_seams():
    assert not len(program_of(LONG_CHAIN).seams)


def test_few_pivots_are_left_for_the_whole_chain():
    program = program_of(STEPS)
    highs, _ = solver._run_arrays(program.scaled(program.low, program.high, False), math.inf)
    assert 0 < highs.getInfo().simplex_iteration_count < STEPS / 2


def test_the_optimum_keeps_the_seams():
    program = program_of(STEPS)
    found, seams = relax(program), program.seams
    assert (program.matrix() @ found.x)[seams] == pytest.approx(np.zeros(4), abs=1e-7)
    program.seams = seams[:0]
    assert found.bound == pytest.approx(relax(program).bound, rel=1e-9)


def test_what_is_feasible_only_without_the_seams_has_no_solution():
    """The supply falls 0.1 kW short, which a battery that is refilled at each seam could cover."""
    found = relax(program_of(STEPS, max_kw=4.9, strict=True))
    assert (found.x, found.finished) == (None, True)


def test_what_is_unbounded_only_without_the_seams_has_its_optimum():
    program = Program(2.0, 1.0)
    program.seams = program.rows([(program.variables(1, cost=-1.0), 1.0)], 3.0, 3.0)
    assert relax(program).bound == pytest.approx(-3.0)


def test_a_solve_that_is_cut_short_claims_nothing():
    found = relax(program_of(STEPS), seconds=0)
    assert (found.x, found.bound, found.finished) == (None, -math.inf, False)
