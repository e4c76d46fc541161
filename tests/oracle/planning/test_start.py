from pathlib import Path

import numpy as np
import pytest

import hubenv
from hubenv import HubEnv, HubError
from hubenv_oracle import evaluate, solve, tidy_schedules
from small_hubs import battery, grid, hub_of, load

EVERY_KIND = Path(__file__).parents[2] / "released/hub.toml"
"""It has committed units, tasks and a demand charge."""


@pytest.mark.parametrize("source", [EVERY_KIND, "microgrid", "residential", "district"], ids=str)
def test_the_cost_so_far_plus_the_optimum_of_the_rest_is_the_optimum(source):
    hub = hubenv.load(source)
    episode = hub.episodes("test")[0]
    plan, env, paid = solve(hub, episode), HubEnv(hub, episodes=[episode]), 0.0
    env.reset()
    for t, action in enumerate(plan.actions, start=1):
        paid -= env.step(action)[1]
        if t % 3 == 0 or t == episode.steps:
            rest = solve(hub, episode, start=env.get_state())
            assert paid + rest.cost == pytest.approx(plan.cost, rel=1e-5)
            assert list(rest.schedule.index) == list(range(t, episode.steps))
    assert (rest.cost, len(rest.actions)) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_from_any_state_replays_from_it(seed):
    env, rng = HubEnv(EVERY_KIND, "test"), np.random.default_rng(seed)
    env.reset()
    for _ in range(2 + 3 * seed):
        env.step(rng.uniform(-1, 1, env.action_space.shape))
    rest = solve(env.hub, env.episode, start=env.get_state())
    assert (rest.start, rest.episode) == (env.get_state(), env.episode)
    assert tidy_schedules([rest])["time"].iloc[0] == env.episode.times[2 + 3 * seed]
    assert -sum(env.step(a)[1] for a in rest.actions) == pytest.approx(rest.cost, rel=1e-5)


def test_values_by_name_are_those_of_the_first_step_and_the_target_stays():
    hub = hub_of(2, grid=grid([1, 3]), house=load(2), battery=battery(initial_kwh=5))
    (episode,) = hub.episodes("test")
    plan = solve(hub, episode, start={"battery.level_kwh": 3})
    assert plan.cost == pytest.approx(2 + 2 + 2)
    with pytest.raises(HubError, match="another start"):
        evaluate(hub, lambda _: [0.0], plans=[plan])
    with pytest.raises(HubError, match="out of range"):
        solve(hub, episode, start={"battery.level_kwh": 11})


def test_a_state_goes_on_in_a_forecast_of_its_episode_and_in_nothing_else():
    env = HubEnv("village", "test")
    first, second = env.hub.episodes("test")[:2]
    env.reset(options={"episode": first})
    state, forecast = env.get_state(), first.replace(**first.expected)
    assert solve(env.hub, forecast, start=state).cost == solve(env.hub, forecast).cost
    with pytest.raises(HubError, match="in episode test-0, not test-1"):
        solve(env.hub, second, start=state)
    district = hubenv.load("district")
    with pytest.raises(HubError, match="from another hub"):
        solve(district, district.episodes("test")[0], start=state)
