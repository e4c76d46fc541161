import numpy as np
import pytest

from hubenv import audit
from hubenv_oracle import solve
from hubenv_oracle.milp import neighbourhood, search
from small_hubs import battery, grid, hub_of, load, only


def month_with_negative_prices(seed):
    """A lossy battery would gain by charging and discharging at once in a few hours."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(0.05, 0.3, 720)
    for start in rng.integers(0, 710, 2):
        price[start : start + 6] = -rng.uniform(0.1, 0.5, 6)
    keys = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8, "max_charge_kw": 8}
    cells = battery(rng.choice([10, 25, 400]).item(), max_discharge_kw=8, **keys)
    return hub_of(720, grid=grid(price, max_kw=30), house=load(rng.uniform(0, 6, 720)), cells=cells)


def test_a_local_proof_gives_the_optimum_of_the_whole(monkeypatch):
    settled = []

    def noted(*args):
        settled.append(neighbourhood.settle_locally(*args))
        return settled[-1]

    for hub in map(month_with_negative_prices, range(8)):
        whole = solve(hub, only(hub))
        with monkeypatch.context() as patch:
            patch.setattr(neighbourhood, "FROM_VARIABLES", 0)
            patch.setattr(search, "settle_locally", noted)
            local = solve(hub, only(hub))
        assert local.status == "optimal"
        assert (local.cost, local.bound) == pytest.approx((whole.cost, whole.cost), rel=1e-8)
        assert audit(hub, only(hub), local.schedule).violations == []
    assert sum(each is not None for each in settled) >= 4
