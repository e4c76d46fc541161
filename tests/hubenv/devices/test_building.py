import numpy as np
import pytest
from scipy.optimize import linprog

from hubenv import Hub, HubError
from small_hubs import grid, load
from small_sites import optimum, played, run_hub, tampered

KEPT = np.exp(-0.1)
"""Over an hour, for a loss of 0.5 kW/K and a capacity of 5 kWh/K."""
COOLED = {"carrier": None, "cooling_carrier": "electricity", "outdoor_c": 30}


def house(**keys):
    shell = {"loss_kw_per_k": 0.5, "capacity_kwh_per_k": 5, "outdoor_c": 0}
    band = {"min_c": 19, "max_c": 23, "initial_c": 20}
    return {"kind": "building", "carrier": "electricity", **shell, **band, **keys}


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_the_temperature_does_not_depend_on_the_step(minutes):
    steps = 120 // minutes
    hub = run_hub([1.0] * steps, minutes=minutes, home=house(max_kw=12, gains_kw=1, outdoor_c=2))
    cost, schedule, _ = played(hub, [1] * steps)
    assert schedule["home.temperature_c"].iloc[-1] == pytest.approx(28 - 8 * KEPT**2)
    assert cost == pytest.approx(24)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_optimum_is_that_of_a_model_in_scipy(sign):
    """With the sign -1 it is only cooled, and so ends at `initial_c` or below."""
    rng, n = np.random.default_rng(0), 30
    prices, gains = rng.uniform(0.1, 0.5, n), rng.uniform(0, 2, n)
    outdoor = 20 - sign * rng.uniform(8, 15, n)
    lags = np.subtract.outer(np.arange(n), np.arange(n))
    effect = np.tril(KEPT**lags) * (1 - KEPT)
    free = 20 * KEPT ** np.arange(1, n + 1) + effect @ (outdoor + gains / 0.5)
    low, high = np.full(n, 19.0), np.full(n, 23.0)
    (low if sign > 0 else high)[-1] = 20
    per_kw = sign * effect / 0.5
    best = linprog(
        prices, np.vstack([per_kw, -per_kw]), [*(high - free), *(free - low)], bounds=(0, 15)
    )
    keys = {"max_kw": 15} if sign > 0 else COOLED | {"max_cooling_kw": 15}
    home = house(**keys | {"outdoor_c": "outdoor", "gains_kw": "gains"})
    optimum(run_hub(prices, series={"outdoor": outdoor, "gains": gains}, home=home), best.fun)


def test_idle_keeps_the_bottom_of_the_band_and_ends_where_it_began():
    schedule = played(run_hub([1.0] * 6, home=house()))[1]
    assert schedule["home.temperature_c"].tolist() == pytest.approx([19] * 5 + [20])
    assert schedule["home.heat_kw"][1:5].tolist() == pytest.approx([9.5] * 4)


def test_idle_cools_to_the_top_of_the_band():
    home = house(**COOLED | {"carrier": "electricity", "initial_c": 23, "gains_kw": 1})
    schedule = played(run_hub([1.0] * 3, home=home))[1]
    assert schedule["home.cooling_kw"].tolist() == pytest.approx([0.5 * 7 + 1] * 3)


def test_idle_preheats_for_a_morning_that_one_step_could_not_reach():
    home = house(min_c={"6-22": 21, "other": 16}, max_kw=14)
    _, schedule, infos = played(run_hub([1.0] * 12, home=home))
    assert sum(info["missed_kwh"] for info in infos) == pytest.approx(0, abs=1e-9)
    wanted = [28 - 7 / KEPT**2, 28 - 7 / KEPT, 21]
    assert schedule["home.temperature_c"][4:7].tolist() == pytest.approx(wanted)


def test_no_action_takes_it_out_of_the_band():
    for action, edge in ((1, 23), (-1, 19)):
        schedule = played(run_hub([1.0] * 4, home=house(max_kw=50)), [action] * 4)[1]
        assert schedule["home.temperature_c"][:3].tolist() == pytest.approx([edge] * 3)


@pytest.mark.parametrize("minutes", [30, 60])
def test_discomfort_is_paid_by_the_kelvin_hour(minutes):
    home = house(outdoor_c=25, initial_c=25, discomfort_per_k_hour=3)
    optimum(run_hub([1.0] * (120 // minutes), minutes=minutes, home=home), 2 * 2 * 3)


def test_the_audit_works_out_the_temperature_itself():
    hub = run_hub([1.0] * 2, keys={"penalties": {"missed": 10}}, home=house(max_kw=12))
    found = tampered(hub, {"home.heat_kw": 0, "grid.buy_kw": 0, "home.temperature_c": 20})
    assert "home: temperature_c differs from what the equations give" in found.violations[0]
    kelvin = (19 - 20 * KEPT) + (20 - 20 * KEPT**2)
    assert found.cost == pytest.approx(10 * kelvin * 0.5 / (1 - KEPT))
    found = tampered(hub, {"home.heat_kw": 13, "grid.buy_kw": 13})
    assert "home: heat_kw is above its maximum by up to 1" in found.violations[0]
    found = tampered(hub, {"home.heat_kw": 11, "home.cooling_kw": 1, "grid.buy_kw": 11})
    assert "home: cooling_kw is above its maximum" in found.violations[0]


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"min_c": 23, "max_c": 19}, "home.min_c: is above max_c. The band is upside down"),
        ({"min_c": {"1-2": 24, "other": 19}}, "home.min_c: is above max_c at 2024-01-01 01:00"),
        ({"carrier": None}, "home.carrier: is required, unless cooling_carrier"),
        ({"carrier": "heat"}, "heat"),
        ({"max_cooling_kw": 3}, "has no effect without cooling_carrier"),
        ({"outdoor_c": 280}, "home.outdoor_c: .*degrees C"),
        ({"loss_kw_per_k": 0}, "home.loss_kw_per_k: must be greater than 0"),
        ({"gains_kw": 4000}, "home.gains_kw: .*Check its unit"),
    ],
)
def test_mistakes(keys, text):
    with pytest.raises(HubError, match=text):
        run_hub([1.0] * 3, home=house(**keys))


def test_continuous_needs_dates():
    with pytest.raises(HubError, match="continuous: needs dated series"):
        Hub(continuous=True, devices={"grid": grid(), "lights": load(1), "home": house()})
