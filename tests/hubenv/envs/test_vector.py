import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

import hubenv
from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.kernel import run
from small_hubs import grid, hub_of, load


def native_and_looped(mode, **options):
    native = gym.make_vec("hubenv/Village-v0", 3, autoreset_mode=mode, detail=True, **options)
    looped = gym.make_vec("hubenv/Village-v0", 3, "sync", {"autoreset_mode": mode}, **options)
    assert isinstance(native, HubVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    native.action_space.seed(0)
    return native, looped


def reset_both(pair, seed=None, **options):
    np.testing.assert_array_equal(*(e.reset(seed=seed, options=dict(options))[0] for e in pair))


def step_both(pair, steps):
    for _ in range(steps):
        actions = pair[0].action_space.sample()
        (*ours, info), (*theirs, expected) = (each.step(actions) for each in pair)
        np.testing.assert_equal(ours, theirs)
        over = ours[2] | ours[3]
        if "final_obs" in expected:
            np.testing.assert_equal(info["final_obs"][over], np.stack(expected["final_obs"][over]))
            for key in ("_final_obs", "final_info", "_final_info"):
                np.testing.assert_equal(info[key], expected[key])
            np.testing.assert_equal(info["cost"], -ours[1])
        elif expected:
            np.testing.assert_equal(info, expected)
        else:
            assert not info["_cost"].any()
        if pair[0].autoreset_mode is AutoresetMode.DISABLED and over.any():
            with pytest.raises(ResetNeeded):
                pair[0].step(actions)
            reset_both(pair, reset_mask=over)


@pytest.mark.parametrize(
    "options",
    [{}, {"action_mode": "value"}, *({"max_episode_steps": n} for n in (1, 10, 23, 24, 30))],
)
@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_runs_as_single_environments_do(mode, options):
    pair = native_and_looped(mode, **options)
    reset_both(pair, 5)
    step_both(pair, 10)
    reset_both(pair, reset_mask=np.array([False, True, False]))
    step_both(pair, 30)
    reset_both(pair, [7, None, None])
    step_both(pair, 4)
    reset_both(pair, 9, reset_mask=np.array([True, False, False]), state={"battery.level_kwh": 1})
    step_both(pair, 4)
    held_out = pair[0].hub.episodes("test")[0]
    reset_both(pair, [1, None, 3], reset_mask=np.array([False, True, True]), episode=held_out)
    step_both(pair, 55)
    reset_both(pair)


@pytest.mark.parametrize("make", [lambda: HubEnv("village"), lambda: HubVectorEnv(3, "village")])
def test_an_assigned_generator_decides_all_later_draws(make):
    def draws(env, seed):
        env.np_random = generator = np.random.default_rng(seed)
        seen = [env.reset()[0] for _ in range(4)]
        assert env.np_random is generator
        return seen

    fresh, used = make(), make()
    used.reset(seed=0)
    expected = draws(fresh, 1)
    np.testing.assert_equal(draws(used, 1), expected)
    assert not np.array_equal(draws(used, 2), expected)


def test_copies_without_a_seed_start_on_streams_of_their_own():
    envs = HubVectorEnv(40, "village")
    observations, _ = envs.reset(seed=[7] + [None] * 39)
    np.testing.assert_equal(observations[0], HubEnv("village").reset(seed=7)[0])
    assert len({state.episode.id for state in envs.get_state()}) > 10


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        (-1, None, "a seed must be"),
        (1.5, None, "a seed must be"),
        ([1, "2", 3], None, "a seed must be"),
        ([1, 2], None, "2 values for 3"),
        (2, {"reset_mask": np.arange(3)}, "True or False"),
        (2, {"episode": "test-0"}, "an episode must be"),
        (2, {"episode": [None, None, 0]}, "an episode must be"),
        (2, "episode", "must be a dictionary"),
    ],
)
def test_a_refused_reset_changes_nothing(seed, options, message):
    pair = native_and_looped(AutoresetMode.NEXT_STEP)
    reset_both(pair, 0)
    step_both(pair, 2)
    with pytest.raises(HubError, match=message):
        pair[0].reset(seed=seed, options=options)
    step_both(pair, 25)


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
        ({"max_episode_steps": 0}, "whole number from 1"),
    ],
)
def test_an_option_that_it_cannot_honour_is_refused(options, message):
    with pytest.raises(HubError, match=message):
        HubVectorEnv(2, "village", **options)
