"""A score over episodes that differ."""

import pytest

from hubenv_oracle import evaluate
from small_hubs import battery, grid, hub_of, load, only


@pytest.fixture(scope="module")
def score():
    """The policy shifts 5 kWh: half of what pays on a busy day, and all of it on a quiet one."""
    hub = hub_of(
        2,
        {"series": {"load": {"values": [10, 10]}}},
        grid=grid([0.1, 0.3], co2_kg_per_kwh=[0.2, 0.6]),
        house=load("load"),
        battery=battery(max_charge_kw=10, max_discharge_kw=10),
    )
    days = [only(hub), only(hub).replace(load=5)]
    return evaluate(hub, lambda seen: [0.5 if seen[0] == 1 else -0.5], episodes=days)


def test_captured_is_a_ratio_of_sums_and_not_a_mean_of_ratios(score):
    assert (score.idle, score.optimum, score.cost) == pytest.approx((4 + 2, 2 + 1, 3 + 1))
    assert score.captured == pytest.approx(2 / 3)


def test_the_co2_is_the_policys_own(score):
    # Idle emits 12 kg, and the optimum 6.
    assert score.co2_kg == pytest.approx(15 * 0.2 + 5 * 0.6 + 10 * 0.2)
