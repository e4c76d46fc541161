import copy
import dataclasses
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

import hubenv
from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.simulation.observed_outlook import OutlookReader
from small_hubs import battery, grid, hub_of, load

EVERY_KIND = Path(__file__).parents[2] / "released/hub.toml"


def run(env, steps, seed=0):
    """Everything that some random steps return, through the ends of episodes."""
    rng, seen = np.random.default_rng(seed), []
    for _ in range(steps):
        observation, reward, ended, *_ = env.step(rng.uniform(-1, 1, env.action_space.shape))
        seen += [observation, reward, ended]
        if isinstance(env, HubEnv) and ended:
            seen.append(env.reset()[0])
    return np.concatenate([np.ravel(each) for each in seen])


@pytest.mark.parametrize("source", [EVERY_KIND, *hubenv.list_presets()], ids=str)
@pytest.mark.parametrize("mode", ["power", "value"])
def test_a_pickled_state_continues_exactly_in_another_environment(source, mode):
    env, other = (HubEnv(hubenv.load(source), action_mode=mode) for _ in range(2))
    env.reset(seed=3)
    run(env, 6)
    observation = env.step(np.zeros(env.action_space.shape))[0]
    state = pickle.loads(pickle.dumps(env.get_state()))
    assert (state, hash(state), state.step) == (env.get_state(), hash(env.get_state()), 7)
    assert np.array_equal(other.set_state(state), observation)
    expected = run(env, 60)
    assert np.array_equal(run(other, 60), expected)
    env.set_state(state)
    assert np.array_equal(run(env, 60), expected)


def test_a_batch_continues_exactly_and_trades_states_with_a_single_environment():
    envs, others = (HubVectorEnv(3, "microgrid", split) for split in ("train", "train"))
    envs.reset(seed=0)
    run(envs, 24)  # Every copy has just ended.
    for _ in range(2):
        states = pickle.loads(pickle.dumps(envs.get_state()))
        observations = others.set_state(states)
        assert np.array_equal(run(others, 30), run(envs, 30))
    single = HubEnv("microgrid", "test")
    assert np.array_equal(single.set_state(states[1]), observations[1])
    assert np.array_equal(envs.set_state(single.get_state()), [observations[1]] * 3)
    run(envs, 30)
    assert len({state.episode.id for state in envs.get_state()}) == 3


def test_a_state_at_its_episodes_end_goes_on_as_each_autoreset_mode_does():
    env, zeros = HubEnv("village"), np.zeros((1, 1))
    env.reset(seed=0)
    last = [env.step([0.0])[0] for _ in range(24)][-1]
    state, following = env.get_state(), env.reset()[0]
    later, same, never = (HubVectorEnv(1, env.hub, autoreset_mode=m) for m in AutoresetMode)
    np.testing.assert_equal([later.set_state([state]), never.set_state([state])], [[last]] * 2)
    np.testing.assert_equal([later.step(zeros)[0], same.set_state([state])], [[following]] * 2)
    assert same.step(zeros)[1][0] == env.step([0.0])[1]
    with pytest.raises(ResetNeeded):
        never.step(zeros)


def test_a_reset_of_no_copy_moves_none():
    envs = HubVectorEnv(1, "village", autoreset_mode="Disabled")
    envs.reset(seed=0)
    before, other = envs.get_state(), envs.hub.episodes("test")[0]
    envs.reset(options={"episode": other, "reset_mask": [False]})
    assert envs.get_state() == before


def test_a_state_names_every_level_switch_and_peak_and_never_changes():
    env = gym.make("hubenv/Hub-v0", hub=EVERY_KIND).unwrapped
    with pytest.raises(ResetNeeded):
        env.get_state()
    env.reset(seed=0)
    state = env.get_state()
    values = dict(state)
    kinds = {name.partition(".")[2] for name in state}
    assert kinds == {"level_kwh", "served_kwh", "bought_kwh", "on", "locked_steps", "peak_kw"}
    run(env, 5)
    assert dict(state) == values != dict(env.get_state())
    with pytest.raises(TypeError):
        state["battery.level_kwh"] = 1.0
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.step = 1
    assert not pickle.loads(pickle.dumps(state, 2)).episode.times.flags.writeable


def shop(**keys):
    return hub_of(4, grid=grid([1, 1, 1, 1]), house=load(2), battery=battery(initial_kwh=5, **keys))


def test_reset_starts_from_given_levels_and_the_end_target_stays():
    env = HubEnv(shop())
    env.reset(options={"state": {"battery.level_kwh": 3.0}})
    assert dict(env.get_state()) == {"battery.level_kwh": 3.0}
    assert sum(env.step([0.0])[1] for _ in range(4)) == pytest.approx(-(8 + 2))
    env.reset()
    assert env.get_state()["battery.level_kwh"] == 5


def test_a_batch_resets_to_levels_for_all_for_each_or_under_a_mask():
    def levels(**options):
        envs.reset(options=options)
        return [state["battery.level_kwh"] for state in envs.get_state()]

    envs = HubVectorEnv(3, shop())
    assert levels(state={"battery.level_kwh": 1}) == [1, 1, 1]
    assert levels(state=[{"battery.level_kwh": 2}, None, {"battery.level_kwh": 4}]) == [2, 5, 4]
    assert levels(state=[{"battery.level_kwh": 2}, {}, {"battery.level_kwh": 4}]) == [2, 5, 4]
    mask = np.array([False, True, False])
    assert levels(state={"battery.level_kwh": 0}, reset_mask=mask) == [2, 0, 4]


def test_reset_continues_a_state_and_a_render_starts_there():
    env = HubEnv("village", render_mode="rgb_array")
    env.reset(seed=0)
    run(env, 9)
    state, whole = env.get_state(), env.render()
    env.reset(options={"state": state})
    assert env.get_state() == state
    run(env, 2)
    assert env.render().shape == whole.shape


def state_of(hub):
    env = HubEnv(hub)
    env.reset(seed=0)
    return env.get_state()


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"battery.level_kw": 1.0}, "Did you mean 'battery.level_kwh'"),
        ({"battery.level_kwh": 1e9}, "out of range: it must be from"),
        ({"battery.level_kwh": -1}, "out of range"),
        ({"battery.level_kwh": np.nan}, "must be a number"),
        ({"battery.level_kwh": "3"}, "must be a number"),
        (3.0, "dictionary by name"),
        (lambda: dataclasses.replace(state_of("village"), step=25), "has no step 25"),
        (lambda: state_of("district"), "from another hub, 'district'"),
        (
            lambda: state_of(hubenv.load("village").variant(change={"carbon_price": 1.0})),
            "from another hub",
        ),
    ],
)
def test_a_refused_state_changes_nothing(vector, given, message):
    given = given() if callable(given) else given
    env = HubVectorEnv(2, "village") if vector else HubEnv("village")
    env.reset(seed=1)
    run(env, 3)
    twin = copy.deepcopy(env)
    with pytest.raises(HubError, match=message):
        env.reset(seed=2, options={"state": given, "episode": None})
    with pytest.raises(HubError, match=r"another hub|get_state|no step"):
        env.set_state(given)
    assert np.array_equal(run(env, 60), run(twin, 60))
    assert env.np_random.random() == twin.np_random.random()


def test_a_state_and_another_episode_contradict_each_other():
    hub = hubenv.load("village")
    with pytest.raises(HubError, match="is another"):
        HubEnv(hub).reset(options={"state": state_of(hub), "episode": hub.episodes("test")[0]})


def test_switches_take_whole_numbers_and_a_task_starts_afresh():
    env = HubEnv(EVERY_KIND)
    kinds = {name: device.kind for name, device in env.hub.devices.items()}
    switches = [name for name in state_of(env.hub) if name.endswith(".on")]
    for name in switches:
        is_task = kinds[name.removesuffix(".on")] == "task"
        with pytest.raises(HubError, match="must be 0," if is_task else "a whole number"):
            env.reset(options={"state": {name: 1 if is_task else 0.5}})
    assert len({kinds[name.removesuffix(".on")] for name in switches}) > 1


@pytest.mark.parametrize("name", ["microgrid", "quarter"])
@pytest.mark.parametrize("options", [{}, {"lookahead_hours": 3}, {"forecast": "perfect"}])
def test_an_outlook_holds_what_the_observation_does_and_no_more(name, options):
    env = HubEnv(name, "test", **options)
    observation, reader = env.reset(seed=0)[0], OutlookReader(env.hub, env.interface)
    for _ in range(env.episode.steps):
        (outlook,), read = (
            env.simulator.outlooks(),
            reader.read(observation, 24),
        )
        assert (outlook.step, dict(outlook)) == (read.step, pytest.approx(dict(read), abs=1e-4))
        for series, values in outlook.episode.series.items():
            size = np.abs(env.episode.series[series]).max()
            assert values == pytest.approx(read.episode.series[series], abs=1e-5 * size + 1e-5)
        observation = env.step(np.zeros(env.action_space.shape))[0]
