import numpy as np
import pytest

from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.kernel.encoding import as_firm
from hubenv.simulation.set_points import plain_form
from hubenv_oracle import evaluate, tidy_schedules
from small_hubs import battery, grid, hub_of, load


@pytest.mark.parametrize("name", ["microgrid", "residential", "district"])
def test_the_option_is_the_encoding_of_every_action(name):
    encoded, firm, batch = HubEnv(name), HubEnv(name, firm=True), HubVectorEnv(1, name, firm=True)
    rng = np.random.default_rng(0)
    for env in (encoded, firm, batch):
        env.reset(seed=0)
    for _ in range(encoded.episode.steps):
        action = rng.choice([-1, -0.5, 0, 0.25, 1], encoded.action_space.shape)
        plain, is_firm = plain_form(as_firm(action), "power")
        assert (plain.tolist(), is_firm) == (action.tolist(), True)
        assert not plain_form(action, "power")[1]
        rewards = encoded.step(as_firm(action))[1], firm.step(action)[1], batch.step([action])[1][0]
        assert len(set(rewards)) == 1


def test_a_firm_request_misses_a_target_that_a_plain_one_is_held_to():
    store = battery(initial_kwh=4, max_charge_kw=4, max_discharge_kw=4)
    hub = hub_of(1, grid=grid(1), house=load(4), battery=store)
    plain, firm = (evaluate(hub, lambda _: [-1.0], firm=firm) for firm in (False, True))
    assert (plain.cost, firm.cost) == pytest.approx((4, 4 * hub.prices.missed))
    assert tidy_schedules({"firm": firm})["cost"].sum() == pytest.approx(firm.cost)


def test_firm_is_named_only_where_it_is_set_and_needs_power_mode():
    assert "firm" not in HubEnv("village").interface.model_dump()
    assert HubEnv("village", firm=True).interface.env_options["firm"] is True
    with pytest.raises(HubError, match="firm: holds set points"):
        HubEnv("village", action_mode="value", firm=True)
