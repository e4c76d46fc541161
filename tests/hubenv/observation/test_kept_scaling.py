import pickle

import numpy as np
import pytest

import hubenv
from hubenv import Hub, HubEnv
from hubenv_agents.policies.record import describe
from small_hubs import battery, grid, hub_of, load, site, site_table

DEARER = {"grid.price": [0.1, 0.9], "battery.capacity_kwh": 20}


def shop(**settings):
    return hub_of(
        2, settings, grid=grid([0.1, 0.3]), house=load(10), battery=battery(initial_kwh=5)
    )


def first_seen(hub):
    env = HubEnv(hub)
    return dict(zip(env.observation_names, env.reset(seed=0)[0], strict=True))


def interface(hub):
    return HubEnv(hub, action_mode="value").interface


def test_a_change_shows_only_in_the_scaling_that_is_kept():
    own, kept = (first_seen(shop().variant(change=DEARER, keep_scaling=k)) for k in (False, True))
    assert (own["grid.price+1"], own["battery.level_kwh"]) == pytest.approx((1, 0.25))
    assert (kept["grid.price+1"], kept["battery.level_kwh"]) == pytest.approx((7, 0.5))


def test_a_value_mode_action_keeps_its_price():
    hub = shop()
    (entry,) = interface(hub).actions
    assert entry.offset == pytest.approx(0.2)
    # 0 values a stored kWh at 0.2, so nothing is bought for the store at 0.25.
    for keep, charges in ((False, True), (True, False)):
        variant = hub.variant(change={"grid.price": [0.25, 0.9]}, keep_scaling=keep)
        env = HubEnv(variant, action_mode="value")
        env.reset(seed=0)
        assert (env.step(np.zeros(1))[4]["applied"]["battery"] > 0) == charges


def test_it_survives_copies_and_further_variants_that_ask_for_it():
    hub = shop(variants={"dear": {"change": DEARER, "keep_scaling": True}})
    kept = hub.variant("dear")
    copies = [pickle.loads(pickle.dumps(kept)), Hub(**kept.model_dump(mode="json"))]
    again = kept.variant(change={"house.power_kw": 3}, keep_scaling=True)
    assert [interface(each) for each in (kept, *copies, again)] == [interface(hub)] * 4
    assert interface(kept.variant()) == interface(hub.variant(change=DEARER)) != interface(hub)


def test_a_new_device_gets_its_own_scaling():
    hub = shop().variant(change={"spare": battery(40, initial_kwh=10)}, keep_scaling=True)
    assert first_seen(hub)["spare.level_kwh"] == 0.25


def test_a_record_names_no_folder_and_no_key_that_is_not_set(tmp_path):
    kept = site(tmp_path, site_table()).variant(keep_scaling=True)
    assert describe(kept)["scaling_from"]["series"]["file"] == "series.csv"
    assert "scaling" not in str(describe(hubenv.load("village")))
