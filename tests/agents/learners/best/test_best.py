import numpy as np
import pytest

from hubenv_agents import BestSettings, load_policy, train
from hubenv_agents.learners.best.guide import CARRIED, LEVEL, VALUE, guide
from hubenv_agents.policies.price_profile import PriceProfile
from hubenv_oracle import evaluate
from small_hubs import battery, grid, hub_of, load

BRIEF = BestSettings(steps=6000, envs=32, hidden=(16,), checkpoints=4)


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e4, 1e-3)])
def test_it_solves_a_two_price_battery_of_any_size(battery_hub, size, money):
    hub = battery_hub(size, money)
    settings = BestSettings(steps=40_000, envs=64, hidden=(32,))
    assert evaluate(hub, train(hub, "best", settings=settings)).captured > 0.98


def test_the_oracle_says_what_a_stored_kwh_is_worth():
    """The battery fills in part, so a kWh in it saves buying one in the first step."""
    hub = hub_of(2, grid=grid([0.1, 0.3]), house=load(4), battery=battery(charge_efficiency=0.8))
    costs, stocks = guide(hub, hub.episodes("train"))
    assert costs == pytest.approx([0.9, 0], abs=1e-6)
    assert stocks[:, LEVEL, 0] == pytest.approx([4, 0], abs=1e-5)
    assert stocks[:, VALUE, 0] == pytest.approx([0.125, 0.125], abs=1e-6)
    assert stocks[:, CARRIED, 0] == pytest.approx([0.125, 0], abs=1e-6)


def test_the_profile_ranks_only_the_prices_that_remain():
    profile = PriceProfile(first=1, width=5, episode_steps=8, ranks=(0, 1, 4), leads=(1, 4))
    seen = np.array([[3 / 8, 2.0, 5.0, 1.0, 0.0, 0.0]])
    spread = np.std([2, 5, 1]) + 0.05
    features = profile.extend(seen)[0, 6:]
    assert len(features) == profile.size
    assert features[:10] * spread == pytest.approx([-1, 0, 3, 3, 0, -1, 0, -1, 3, 3])
    assert features[10:14].tolist() == [0, 1, 1, 1]
    assert features[-2:] == pytest.approx([8 / 3, 1 / 3])


def test_the_test_split_has_no_say_and_the_saved_policy_acts_alike(dated_hub, tmp_path):
    first = train(dated_hub(), "best", settings=BRIEF, out=tmp_path)
    second = train(dated_hub(test_factor=3.0), "best", settings=BRIEF)
    seen = np.random.default_rng(0).uniform(0, 1, (20, len(first.interface.observations)))
    np.testing.assert_array_equal(first(seen), second(seen))
    np.testing.assert_array_equal(first(seen), [load_policy(tmp_path)(row) for row in seen])


def test_a_resumed_run_gives_the_same_policy(dated_hub, tmp_path):
    def stop(done, total, captured):
        if done > total / 2:
            raise KeyboardInterrupt

    hub = dated_hub()
    with pytest.raises(KeyboardInterrupt):
        train(hub, "best", settings=BRIEF, out=tmp_path, progress=stop)
    started = []
    resumed = train(
        hub, "best", settings=BRIEF, out=tmp_path, progress=lambda *a: started.append(a)
    )
    assert started[0][0] > 0
    assert resumed.record.training == train(hub, "best", settings=BRIEF).record.training
