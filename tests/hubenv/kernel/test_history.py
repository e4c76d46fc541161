"""What the kernel keeps or works out ahead changes no bit of a step, even where dispatches tie."""

import random

import numpy as np
import pytest

import hubenv
from hubenv import HubEnv, HubVectorEnv
from random_hubs import random_hub
from random_sites import random_site
from running_sites import estate

COPIES = 192
HUBS = {
    "microgrid": lambda: hubenv.load("microgrid"),
    **{f"hub {seed}": lambda s=seed: random_hub(random.Random(s)) for seed in (3, 18, 56)},
    **{f"site {seed}": lambda s=seed: random_site(random.Random(s)) for seed in (13, 15, 18)},
}


def round_actions(envs, steps):
    return np.random.default_rng(0).integers(-2, 3, (steps, *envs.action_space.shape)) / 2


@pytest.mark.parametrize("mode", ["power", "value", "curve"])
@pytest.mark.parametrize("name", HUBS)
def test_threads_a_copy_and_a_restored_state_agree(name, mode):
    hub = HUBS[name]()
    one, three = (HubVectorEnv(COPIES, hub, "test", action_mode=mode, threads=n) for n in (1, 3))
    alone = HubEnv(hub, "test", action_mode=mode)  # It has detail, and compiles just one episode.
    one.reset(seed=0)
    three.reset(seed=0)
    for t, actions in enumerate(round_actions(one, 10)):
        states, step = one.get_state(), one.step(actions)
        np.testing.assert_equal(three.step(actions), step)
        for copy in (t, COPIES - 1 - t):
            if states[copy].step < states[copy].episode.steps:
                alone.set_state(states[copy])
                observation, reward, *_ = alone.step(actions[copy])
                assert (observation.tolist(), reward) == (step[0][copy].tolist(), step[1][copy])
                assert dict(alone.get_state()) == dict(one.get_state()[copy])


def test_an_episode_runs_alike_in_any_company():
    hub = hubenv.load("microgrid")
    episodes = hub.episodes("test")
    both = [HubVectorEnv(16, hub, episodes=pool, detail=True) for pool in (episodes, episodes[3:4])]
    for envs in both:
        envs.reset(options={"episode": episodes[3]})
    for actions in round_actions(both[0], episodes[3].steps):
        np.testing.assert_equal(*(envs.step(actions) for envs in both))


@pytest.mark.parametrize("split", ["train", "test"])
@pytest.mark.parametrize("make", [HUBS["microgrid"], estate], ids=["daily", "continuous"])
def test_a_look_ahead_too_large_to_tabulate_is_the_same(make, split, monkeypatch):
    options = {"lookahead_hours": 40, "autoreset_mode": "SameStep"}
    tabled = HubVectorEnv(2, make(), split, **options)
    monkeypatch.setattr("hubenv.simulation.views.TABULATED_BYTES", 0)
    direct = HubVectorEnv(2, make(), split, **options)
    assert [bool(len(each.simulator._tables.views[-1])) for each in (tabled, direct)] == [1, 0]
    np.testing.assert_equal(tabled.reset(seed=0), direct.reset(seed=0))
    for actions in round_actions(tabled, tabled.simulator.episode().steps + 2):
        np.testing.assert_equal(tabled.step(actions), direct.step(actions))
