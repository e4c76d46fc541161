import copy
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector

import hubenv

CLONES = pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["deep", "pickle"]
)


@pytest.fixture(scope="module")
def hub():
    return hubenv.load("microgrid")


@pytest.fixture(scope="module")
def keys(hub):
    return {"hub": hub, "episodes": hub.episodes("train")[:5]}


def play(env, steps, seed):
    """Everything that a single or vector environment returns, across the ends of episodes."""
    rng, seen = np.random.default_rng(seed), []
    for _ in range(steps):
        seen.append(env.step(rng.uniform(-1, 1, env.action_space.shape).astype("f4")))
        if seen[-1][2] is True:
            seen.append(env.reset())
    return seen


@CLONES
@pytest.mark.parametrize("guest", [False, True], ids=["drawn", "handed-in"])
@pytest.mark.parametrize(
    "make",
    [
        gym.make,
        partial(gym.make_vec, num_envs=3, detail=True),
        partial(gym.make_vec, num_envs=128, threads=2, autoreset_mode="SameStep"),
    ],
    ids=["single", "vector", "threads"],
)
def test_copies_go_on_identically_and_independently(hub, keys, make, guest, clone):
    env = make("hubenv/Hub-v0", **keys)
    env.reset(seed=0, options={"episode": hub.episodes("test")[0]} if guest else None)
    play(env, 20, seed=0)
    twin, stray = clone(env), clone(env)
    stray.reset(seed=9, options={"episode": hub.episodes("test")[1]})
    play(stray, 2, seed=1)
    np.testing.assert_equal(play(twin, 8, seed=2), play(env, 8, seed=2))
    np.testing.assert_equal(twin.np_random.random(), env.np_random.random())


@CLONES
def test_a_copy_starts_the_originals_episodes(keys, clone):
    env = hubenv.HubEnv(**keys)
    twin, wanted = clone(env), {"episode": keys["episodes"][3]}
    np.testing.assert_equal(twin.reset(options=wanted), env.reset(options=wanted))
    assert twin.episode.id == "train-3"
    assert (twin.simulator._tables is env.simulator._tables) == (clone is copy.deepcopy)


def test_a_copy_that_has_stepped_is_small(hub):
    env = gym.make("hubenv/Hub-v0", hub=hub)
    env.reset(seed=0)
    play(env, 1, seed=0)
    tracemalloc.start()
    twins = [copy.deepcopy(env) for _ in range(20)]
    for twin in twins:
        play(twin, 1, seed=0)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held / len(twins) < 30_000


def test_copies_can_step_on_several_threads_at_once(keys):
    envs = hubenv.HubVectorEnv(32, **keys)
    envs.reset(seed=0)

    def rewards(seed):
        return [step[1] for step in play(copy.deepcopy(envs), 24, seed)]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(rewards, range(4)))
    np.testing.assert_equal(together, [rewards(seed) for seed in range(4)])


@pytest.mark.parametrize("library", ["gymnasium", "stable_baselines3"])
def test_a_spawned_worker_goes_on_from_mid_episode(keys, library):
    env = gym.make("hubenv/Hub-v0", **keys)
    env.reset(seed=0)
    play(env, 5, seed=0)
    makers, action = [partial(copy.deepcopy, env)], np.full((1, 7), 0.5, dtype="f4")
    if library == "gymnasium":
        workers = gym.vector.AsyncVectorEnv(makers, context="spawn")
    else:
        from stable_baselines3.common.vec_env import SubprocVecEnv

        workers = SubprocVecEnv(makers, start_method="spawn")
    try:
        for _ in range(3):
            theirs, ours = workers.step(action), env.step(action[0])
            np.testing.assert_equal((theirs[0][0], theirs[1][0]), ours[:2])
    finally:
        workers.close()


def test_gymnasiums_vector_wrappers_see_the_true_costs(keys):
    envs = gym.make_vec("hubenv/Hub-v0", num_envs=2, detail=True, **keys)
    envs = vector.RecordEpisodeStatistics(vector.ClipAction(envs))
    envs = vector.DictInfoToList(vector.NormalizeReward(vector.NormalizeObservation(envs)))
    envs.reset(seed=0)
    infos = [step[4][1] for step in play(envs, 49, seed=0)]
    assert infos[24] == {}  # The step that resets.
    for day in (infos[:24], infos[25:]):
        assert day[-1]["episode"]["l"] == 24
        assert -day[-1]["episode"]["r"] == pytest.approx(sum(sum(i["bill"].values()) for i in day))
