import pytest

from hubenv import audit
from hubenv_oracle import solve
from small_hubs import grid, hub_of, load, only, steps_of


def test_sales_keep_to_their_limit_and_earn_no_credit_for_co2():
    # It buys 10 kWh, and then sells 6 of the 20 that are spare.
    pv = {"kind": "renewable", "carrier": "electricity", "capacity_kw": 30, "availability": [0, 1]}
    supply = grid(0.3, sell_price=0.1, max_sell_kw=6, co2_kg_per_kwh=0.5)
    hub = hub_of(2, {"carbon_price": 0.2}, grid=supply, house=load(10), pv=pv)
    assert [info["co2_kg"] for info in steps_of(hub, 0, 0)] == pytest.approx([5, 0])
    plan = solve(hub, only(hub))
    for result in (plan, audit(hub, only(hub), plan.schedule)):
        assert (result.co2_kg, result.cost) == pytest.approx((5, 3 + 1 - 0.6))
