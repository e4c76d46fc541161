import pandas as pd

from hubenv.envs.curves import levels_kwh, prices_per_kwh
from small_hubs import battery, grid, hub_of, load, only


def test_prices_are_per_kwh_whatever_the_step():
    hub = hub_of(2, {"step_minutes": 15}, grid=grid([0.1, 0.2], sell_price=0.05), lights=load(5))
    prices = prices_per_kwh(hub.model([only(hub)]))
    assert {k: v.tolist() for k, v in prices.items()} == {
        "grid, buy": [0.1, 0.2],
        "grid, sell": [0.05, 0.05],
    }


def test_levels_start_before_the_first_step_and_leave_out_what_is_only_counted():
    hub = hub_of(2, grid=grid(max_daily_kwh=99), lights=load(5), battery=battery(initial_kwh=3))
    schedule = pd.DataFrame({"battery.level_kwh": [7, 4], "grid.bought_kwh": [9, 11]})
    levels = levels_kwh(hub.model([only(hub)]), schedule)
    assert {name: kwh.tolist() for name, kwh in levels.items()} == {"battery": [3, 7, 4]}
