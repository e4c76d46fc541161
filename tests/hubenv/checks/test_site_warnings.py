"""Warnings about cars, buildings and continuous hubs."""

import numpy as np
import pytest

from hubenv.checks.summary import summarise
from hubenv.checks.warnings.cars import oversized_sessions
from small_hubs import battery, grid, load
from small_sites import run_hub

DAILY = {"continuous": False}
SHELL = {"loss_kw_per_k": 0.5, "capacity_kwh_per_k": 5, "min_c": 19, "max_c": 23, "initial_c": 20}
HOME = {"kind": "building", "carrier": "electricity", "outdoor_c": 0, **SHELL}
HEATER = {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 6, "day_starts": "12:00"}


def charger(*cars):
    sessions = [
        {"arrival": f"2024-01-{a}", "departure": f"2024-01-{d}", "kwh": kwh, "station": station}
        for a, d, kwh, station in cars
    ]
    return {"kind": "ev_charger", "carrier": "electricity", "max_kw": 4, "sessions": sessions}


def warnings(days=3, **keys):
    found = summarise(run_hub([0.2] * 24 * days, house=load(1), **keys))["warnings"]
    return [each for each in found if not each.endswith("split is empty.")]


def test_sessions_that_need_more_than_their_stay_allows():
    ev = charger(
        ("02 08:00", "02 09:00", 4, "A"),
        ("02 10:00", "02 10:00", 1.5, "A"),
        ("01 08:20", "01 08:50", 5, "B"),
    )
    hub = run_hub([0.2] * 48, ev=ev)
    (found,) = oversized_sessions(hub, hub.episodes("test"))
    assert found.startswith("ev: 2 sessions need more than the stay allows at max_kw, by 4.5 kWh")
    assert "The first begins 2024-01-01 08:20 at station B" in found
    assert warnings(ev=ev) == [found]


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (
            {"home": HOME | {"outdoor_c": 30}},
            "home is too warm in 69 steps or more, by up to 6.99 K",
        ),
        ({"home": HOME | {"max_kw": 9}}, "home is too cold in 66 steps or more, by up to 2 K"),
        ({"home": HOME, "grid": grid("price", max_kw=10)}, "home is too cold in 66 steps"),
        ({"ev": charger()}, "no car comes to ev in the test split"),
        (
            {"ev": charger(("01 20:00", "02 06:00", 5, "A")), "keys": DAILY},
            "stays in two (1 in all)",
        ),
        ({"heater": HEATER, "keys": DAILY}, "episodes cut the days of heater in two"),
        ({"grid": grid("price", demand_charges={"a": {"per_kw": 9}})}, "Give whole months"),
        ({"cells": battery(final_kwh=9, max_charge_kw=0.1)}, "cells can reach 7.2 kWh"),
    ],
)
def test_a_warning(keys, text):
    (found,) = warnings(**keys)
    assert text in found


def test_no_false_alarms():
    month = {
        "grid": grid("price", demand_charges={"a": {"per_kw": 9}}),
        "home": HOME | {"max_kw": 11},
        "shed": HOME | {"outdoor_c": 30, "discomfort_per_k_hour": 0},
        "heater": HEATER,
        "ev": charger(("01 20:00", "02 06:00", 5, "A")),
    }
    assert warnings(31, keys={"episode_steps": 30}, **month) == []
    assert warnings(keys=DAILY, heater=HEATER | {"window": "13-17"}) == []


def test_a_store_with_losses_and_a_moving_capacity():
    capacity, level = np.random.default_rng(0).uniform(4, 10, 24).round(1).tolist(), 0.0
    capacity[-1] = 10
    for most in capacity * 3:
        level = min(0.95 * level + 0.6, most)
    cells = battery(capacity, final_kwh=10, max_charge_kw=0.6, loss_per_hour=0.05)
    reached = warnings(cells=cells)[0].removeprefix("cells can reach ").split()[0]
    assert float(reached) == pytest.approx(level, abs=1e-5)
