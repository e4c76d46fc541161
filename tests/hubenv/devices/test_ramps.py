"""An engine that makes electricity at 0.2 from half its input, beside a grid."""

import numpy as np
import pytest

from hubenv import HubEnv, HubError
from small_hubs import engine, gas, grid, hub_of, load
from small_sites import optimum, played, tampered


def plant(prices, minutes=60, **keys):
    unit = engine(**{"max_input_kw": 20, "ramp_kw_per_hour": 4, **keys})
    devices = {"grid": grid(prices), "gas": gas(0.1), "unit": unit, "house": load(10)}
    return hub_of(len(prices), {"step_minutes": minutes}, **devices)


def cost_of(prices, inputs, hours=1):
    return hours * (np.dot(prices, 10 - np.divide(inputs, 2)) + 0.1 * np.sum(inputs))


@pytest.mark.parametrize(
    ("prices", "keys", "inputs"),
    [
        ([1, 1, 1], {}, [4, 8, 12]),
        ([0.1, 0.1, 0.1], {"initial_input_kw": 10}, [6, 2, 0]),
        ([0.1, 0.1, 1], {}, [4, 8, 12]),
        ([1, 1, 1], {"min_input_kw": 10}, [10, 14, 18]),
        ([1, 1, 1], {"min_input_kw": 10, "start_cost": 1e-9}, [10, 14, 18]),
        ([0.1, 0.1, 0.1], {"min_input_kw": 10, "initial_input_kw": 17}, [13, 10, 0]),
        ([1, 1, 1], {"initial_input_kw": 20, "max_input_kw": [20, 0, 20]}, [20, 0, 4]),
        ([1, 0.1, 0.1], {"initial_input_kw": 20, "max_input_kw": [20, 7, 20]}, [20, 7, 3]),
    ],
)
def test_the_optimum(prices, keys, inputs):
    schedule = optimum(plant(prices, **keys), cost_of(prices, inputs))
    assert schedule["unit.input_kw"].tolist() == pytest.approx(inputs, abs=1e-6)


def test_the_ramp_is_by_the_hour():
    optimum(plant([1] * 4, minutes=15), cost_of([1] * 4, [1, 2, 3, 4], 0.25))


def test_zero_leaves_the_unit_to_the_dispatch_and_the_ends_move_it_by_the_ramp():
    hub = plant([0.1, 1, 1, 0.1])
    assert HubEnv(hub).action_names == ("unit",)
    for actions, inputs in (([0] * 4, [0, 4, 8, 4]), ([1, 1, -1, -1], [4, 8, 4, 0])):
        assert played(hub, actions)[1]["unit.input_kw"].tolist() == pytest.approx(inputs)


@pytest.mark.parametrize(
    ("keys", "inputs", "text"),
    [
        ({}, [5, 9], "above its maximum by up to 1 at step 1"),
        ({"initial_input_kw": 10}, [10, 5], "below its minimum by up to 1 at step 2"),
        ({"min_input_kw": 10}, [11, 11], "above its maximum by up to 1 at step 1"),
        ({"min_input_kw": 10, "initial_input_kw": 11}, [11, 0], "below its minimum by up to 7"),
    ],
)
def test_the_audit_names_a_broken_ramp(keys, inputs, text):
    kw = np.array(inputs, dtype=float)
    columns = {"unit.input_kw": kw, "gas.buy_kw": kw, "grid.buy_kw": 10 - kw / 2}
    (violation,) = tampered(plant([1, 1], **keys), columns | {"house.power_kw": 10}).violations
    assert f"unit: the ramped input_kw is {text}" in violation


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"ramp_kw_per_hour": 0}, "unit.ramp_kw_per_hour: must be greater than 0"),
        ({"ramp_kw_per_hour": None, "initial_input_kw": 5}, "no effect without ramp_kw_per_hour"),
        ({"initial_input_kw": 21}, "unit.initial_input_kw: is above max_input_kw"),
        ({"initial_input_kw": 5, "start_cost": 1}, "set initially_on = true"),
        ({"max_input_kw": None}, "unit.max_input_kw: is required"),
    ],
)
def test_mistakes(keys, text):
    with pytest.raises(HubError, match=text):
        plant([1, 1], **keys)
