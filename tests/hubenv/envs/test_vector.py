import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

import hubenv
from hubenv import HubError, HubVectorEnv
from hubenv.kernel import run
from small_hubs import grid, hub_of, load


@pytest.mark.parametrize("action_mode", ["power", "value"])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_it_runs_as_single_environments_do(mode, action_mode):
    options = {"num_envs": 3, "action_mode": action_mode, "detail": True}
    native = gym.make_vec("hubenv/Village-v0", autoreset_mode=mode, **options)
    looped = gym.make_vec(
        "hubenv/Village-v0",
        vectorization_mode="sync",
        vector_kwargs={"autoreset_mode": mode},
        **options,
    )
    assert isinstance(native, HubVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    np.testing.assert_array_equal(native.reset(seed=5)[0], looped.reset(seed=5)[0])
    native.action_space.seed(0)
    for _ in range(80):
        actions = native.action_space.sample()
        (*ours, info), (*theirs, expected) = native.step(actions), looped.step(actions)
        np.testing.assert_equal(ours, theirs)
        if "final_obs" in expected:
            np.testing.assert_array_equal(info["final_obs"], np.stack(expected["final_obs"]))
            expected = expected["final_info"]
        if expected:
            np.testing.assert_equal({key: info[key] for key in expected}, expected)
        else:
            assert not info["_cost"].any()


def test_a_bad_action_names_its_environment_and_moves_none():
    envs, twin = HubVectorEnv(3, "village"), HubVectorEnv(3, "village")
    envs.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(HubError, match="'battery' in environment 2 is nan"):
        envs.step([[0.5], [0.5], [np.nan]])
    with pytest.raises(HubError, match=r"shape \(3, 1\)"):
        envs.step([0.5, 0.5, 0.5])
    np.testing.assert_equal(envs.step(np.ones((3, 1))), twin.step(np.ones((3, 1))))


def test_given_episodes_run_once_and_then_the_split_is_drawn_from():
    hub = hubenv.load("village")
    envs = HubVectorEnv(2, hub)
    envs.reset(seed=0, options={"episode": hub.episodes("test")[:2]})
    assert [envs.simulator.episode(i).id for i in range(2)] == ["test-0", "test-1"]
    for _ in range(25):
        envs.step(np.zeros((2, 1)))
    assert all(envs.simulator.episode(i).id.startswith("train") for i in range(2))


def test_without_autoreset_the_user_resets_by_mask():
    envs = HubVectorEnv(2, "village", autoreset_mode=AutoresetMode.DISABLED)
    envs.reset(seed=0)
    for _ in range(24):
        envs.step(np.zeros((2, 1)))
    observations, _ = envs.reset(options={"reset_mask": np.array([True, False])})
    assert observations[:, 0].tolist() == [1, 0]
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 1)))


def test_gymnasiums_episode_statistics_agree_with_the_rewards():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(HubVectorEnv(2, "village"))
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((2, 1))) for _ in range(24)]
    np.testing.assert_allclose(steps[-1][4]["episode"]["r"], sum(step[1] for step in steps))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_results_do_not_depend_on_the_number_of_threads(mode):
    hub = hubenv.load("microgrid")
    runs = []
    for threads in (1, 3):
        envs = HubVectorEnv(600, hub, "test", threads=threads, autoreset_mode=mode)
        envs.reset(seed=0)
        rng = np.random.default_rng(0)
        refused = np.zeros(envs.action_space.shape)
        refused[-1, 0] = np.nan
        with pytest.raises(HubError, match="in environment 599"):
            envs.step(refused)
        runs.append([envs.step(rng.uniform(-1, 1, refused.shape)) for _ in range(27)])
    np.testing.assert_equal(runs[0], runs[1])


@pytest.mark.parametrize("threads", [1, 3])
def test_a_failed_step_names_its_first_copys_device_on_any_number_of_threads(threads):
    hub = hub_of(
        2,
        house=load(1),
        early=grid([0.1, 0.9]),
        late=grid([0.9, 0.1]),
        dear=grid(0.5, sell_price=0.4),
    )
    envs = HubVectorEnv(4096, hub, threads=threads)
    envs.reset(seed=0)
    envs.simulator._cursors[1:, run.ROW] += 1
    envs.simulator._cursors[1:, run.LEFT] -= 1
    with pytest.raises(HubError, match=r"devices\.early.*without limit"):
        envs.step(np.zeros(envs.action_space.shape))


def test_a_step_interrupted_on_threads_asks_for_a_reset(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    envs = HubVectorEnv(256, "village", threads=2)
    actions = np.zeros(envs.action_space.shape)
    envs.reset(seed=0)
    expected = envs.step(actions)
    with monkeypatch.context() as patch:
        patch.setattr("hubenv.kernel.run.advance", interrupt)
        with pytest.raises(KeyboardInterrupt):
            envs.step(actions)
    with pytest.raises(ResetNeeded):
        envs.step(actions)
    envs.reset(seed=0)
    np.testing.assert_equal(envs.step(actions), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"render_mode": "rgb_array"}, "does not render"),
        ({"autoreset_mode": "same_step"}, "SameStep"),
    ],
)
def test_an_option_that_it_cannot_honour_is_refused(options, message):
    with pytest.raises(HubError, match=message):
        HubVectorEnv(2, "village", **options)
