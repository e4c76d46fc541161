import numpy as np
import pytest

import hubenv
from hubenv import HubError, audit
from hubenv_agents import tlbo
from hubenv_oracle import solve
from promises import play
from small_hubs import grid, hub_of, load, only

SHORT = {"population": 8, "generations": 4}


def test_it_finds_the_optimum_of_a_two_price_battery(hub):
    found = tlbo(hub, only(hub), population=40, generations=120)
    assert found.cost == pytest.approx(solve(hub, only(hub)).cost, rel=1e-3)
    assert found.cost < found.history[0] - 0.1


@pytest.mark.parametrize("name", hubenv.list_presets())
def test_on_every_preset_its_actions_cost_what_it_says_between_idle_and_the_bound(name):
    hub = hubenv.load(name)
    day = hub.episodes("validation")[0]
    found = tlbo(name, day, **SHORT)
    cost, schedule, _ = play(hub, day, found.actions)
    assert found.actions.dtype == np.float32
    assert np.abs(found.actions).max() <= 1
    assert found.cost == pytest.approx(cost, rel=1e-9)
    assert audit(hub, day, schedule).ok
    assert solve(hub, day).bound - 1e-6 <= found.cost <= play(hub, day, np.zeros)[0] + 1e-6


def test_it_searches_an_episode_of_a_dated_table(dated_hub):
    hub = dated_hub()
    day = hub.episodes("validation")[1]
    found = tlbo(hub, day, population=20, generations=20)
    assert found.cost == pytest.approx(play(hub, day, found.actions)[0])
    assert found.cost < play(hub, day, np.zeros)[0]


@pytest.mark.parametrize("generations", [0, 7])
def test_the_history_never_rises_and_ends_at_the_cost(hub, generations):
    found = tlbo(hub, only(hub), population=2, generations=generations)
    assert len(found.history) == generations + 1
    assert (np.diff(found.history) <= 0).all()
    assert found.history[-1] == found.cost


def test_the_seed_decides_the_search(hub):
    first, again, other = (tlbo(hub, only(hub), seed=seed, **SHORT) for seed in (1, 1, 2))
    assert np.array_equal(first.actions, again.actions)
    assert np.array_equal(first.history, again.history)
    assert not np.array_equal(first.actions, other.actions)


def test_a_hub_with_nothing_to_decide_costs_its_bill():
    hub = hub_of(2, grid=grid([0.1, 0.3]), house=load(2))
    assert tlbo(hub, only(hub), **SHORT).history == pytest.approx([0.8] * 5)


@pytest.mark.parametrize(
    ("key", "value"),
    [("population", 1), ("population", 2.5), ("generations", -1), ("seed", None), ("seed", True)],
)
def test_a_wrong_setting_is_refused(hub, key, value):
    with pytest.raises(HubError, match=f"{key} must be a whole number"):
        tlbo(hub, only(hub), **{key: value})


def test_a_wrong_episode_is_refused(hub):
    with pytest.raises(HubError, match="episode must be an Episode, not a str"):
        tlbo(hub, "test")
    with pytest.raises(HubError, match="episode"):
        tlbo("village", only(hub))
