import pytest

from hubenv import Hub, HubEnv
from hubenv.simulation import marginal_prices as marginal

DEVICES = {
    "grid": {"kind": "supply", "carrier": "ac", "price": [0.2, 0.4]},
    "pv": {"kind": "renewable", "carrier": "dc", "capacity_kw": 1, "cost_per_kwh": 0.01},
    "rectifier": {"kind": "converter", "input": "ac", "outputs": {"dc": 0.8}},
    "lights": {"kind": "demand", "carrier": "dc", "power_kw": 10},
    "battery": {"kind": "storage", "carrier": "dc", "capacity_kwh": 4},
}


def entry(**devices):
    hub = Hub(episode_steps=2, devices=DEVICES | devices)
    return HubEnv(hub, action_mode="value").interface.actions[0]


def test_value_mode_centres_on_the_marginal_price_and_not_on_a_cheap_source_that_is_used_up():
    assert (entry().offset, entry().scale) == pytest.approx((0.375, 0.125))


def test_a_by_product_is_credited():
    chp = {"kind": "converter", "input": "ac", "outputs": {"dc": 0.5, "heat": 0.5}}
    heat = {"kind": "supply", "carrier": "heat", "max_kw": 0, "sell_price": 0.1}
    assert entry(rectifier=chp, heat=heat).offset == pytest.approx((0.3 - 0.05) / 0.5)


def test_a_carrier_that_is_always_free_still_has_a_range():
    found = entry(pv=DEVICES["pv"] | {"capacity_kw": 100, "cost_per_kwh": 0})
    assert found.offset == 0
    assert found.scale > 0.01


def test_the_base_dispatch_is_shared_by_all_carriers(monkeypatch):
    calls, costs = [], marginal._costs
    monkeypatch.setattr(marginal, "_costs", lambda *given: calls.append(given[3]) or costs(*given))
    found = entry(other=DEVICES["battery"] | {"carrier": "ac"})
    assert calls == [0, 2, -2, 2, -2]
    assert (found.offset, found.scale) == pytest.approx((0.375, 0.125))
