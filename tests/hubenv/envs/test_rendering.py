import pickle
import warnings

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from hubenv import HubEnv, HubError
from hubenv.envs.rendering import MOST_STEPS
from small_hubs import battery, grid, hub_of, load

HUB = hub_of(3, grid=grid([0.1, 0.2, 0.3]), lights=load(5), battery=battery())


def test_gymnasiums_recorder_writes_a_frame_for_each_step(tmp_path):
    env = gym.make("hubenv/Hub-v0", hub=HUB, render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    for action in (1, 0, -1):
        env.step(np.float32([action]))
    last = env.render()
    env.close()
    about, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "videos/rl-video-episode-0.mp4"))
    assert (len(frames), about["fps"], about["size"]) == (4, 4, last.shape[1::-1])
    errors = [np.abs(np.frombuffer(f, np.uint8) - last.ravel().astype(int)).mean() for f in frames]
    assert errors == sorted(errors, reverse=True)


def test_frames_show_the_actions_and_change_nothing():
    env, plain = HubEnv(HUB, render_mode="rgb_array", detail=False), HubEnv(HUB, detail=False)
    for each in (env, plain):
        each.reset(seed=0)
    empty, twin = env.render(), pickle.loads(pickle.dumps(env))
    assert env.step([1])[1:] == plain.step([1])[1:]
    twin.step([0])
    assert not np.array_equal(env.render(), twin.render())
    env.reset(seed=0)
    assert np.array_equal(env.render(), empty)
    assert plain.render() is None


def test_a_long_episode_and_names_that_look_like_formulas_are_drawn():
    hub = hub_of(MOST_STEPS + 2, {"name": r"$\oops$"}, grid=grid(), **{r"_$\oops$": load(5)})
    env = HubEnv(hub, render_mode="rgb_array")
    env.reset(seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first = env.render()
        for _ in range(hub.episode_steps):
            env.step([0])
        assert env.render().shape == first.shape


def test_mistakes_are_named():
    with pytest.raises(HubError, match="render_mode must be 'rgb_array'"):
        HubEnv(HUB, render_mode="ansi")
    with pytest.raises(ResetNeeded):
        HubEnv(HUB, render_mode="rgb_array").render()
