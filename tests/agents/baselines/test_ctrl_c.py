"""Ctrl-C reaches the oracle in a search that would take days, and MPC between two solves."""

import signal
import threading

import highspy
import numpy as np
import pytest

import hubenv
from hubenv import HubVectorEnv
from hubenv_agents.baselines.mpc import MPC
from hubenv_oracle import solve, solve_all
from hubenv_oracle.milp import search
from hubenv_oracle.milp.program import Program
from hubenv_oracle.milp.solver import solve_once

NET_SECONDS = 120
"""Only ends a test that has failed."""


def market_split():
    """Cornuejols and Dawande's small programs, on which branching is hopeless."""
    weights = np.random.default_rng(0).integers(100, size=(7, 60)).astype(float)
    program, half = Program(1.0, 1.0), weights.sum(axis=1) // 2
    chosen = program.variables(60, high=1.0, energy=False, integer=True)
    terms = [(np.full(7, each), column) for each, column in zip(chosen, weights.T, strict=True)]
    misses = [(program.variables(7, cost=1.0), sign) for sign in (1.0, -1.0)]
    program.rows(terms + misses, half, half)
    return program


def plan_all(hub):
    solve_all(hub, hub.episodes("test"), threads=2)


def plan_one(hub):
    solve(hub, hub.episodes("test")[0])


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("work", [plan_all, plan_one])
def test_ctrl_c_stops_the_solver_and_leaves_nothing_running(monkeypatch, work):
    begun, once, run = [], threading.Lock(), highspy.Highs.run

    def press(event):
        if event.data_out.mip_node_count > 0 and once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    def watched_run(highs):
        begun.append(highs)
        highs.cbMipInterrupt.subscribe(press)
        return run(highs)

    def hopeless(*_, **__):
        hard = market_split()
        return solve_once(hard, hard.low, hard.high, integer=True, seconds=NET_SECONDS)

    monkeypatch.setattr(highspy.Highs, "run", watched_run)
    monkeypatch.setattr(search, "solve_once", hopeless)
    # A process in the background may have been started with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            work(hubenv.load("village"))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not [each for each in threading.enumerate() if each.name == "hubenv job"]
    assert 1 <= len(begun) <= 4
    assert all(each.getRunTime() < NET_SECONDS for each in begun)


def test_ctrl_c_stops_mpc_and_leaves_it_fit_to_go_on(monkeypatch):
    hub = hubenv.load("microgrid")
    seen, policy, solves, run = (
        HubVectorEnv(20, hub).reset(seed=0)[0],
        MPC(hub),
        [],
        highspy.Highs.run,
    )

    def interrupted(highs):
        solves.append(highs)
        if len(solves) == 3:
            raise KeyboardInterrupt
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        policy(seen)
    assert len(solves) == 3
    assert not [each for each in threading.enumerate() if each.name == "hubenv job"]
    np.testing.assert_allclose(policy(seen[:3]), MPC(hub)(seen[:3]), atol=1e-6)
