"""A policy is scored as it was trained. The right values come from stepping its own environment."""

from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import hubenv
from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.wrappers import ConstraintCost, DiscreteActions, VectorDiscreteActions
from hubenv_agents import decide, export_minari, load_policy
from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_oracle import evaluate, hindsight, rollout, solve_all, tidy_schedules

HUB = hubenv.load("village")
DAYS = HUB.episodes("test")[:3]
IN_VALUE_MODE = Path(__file__).parents[2] / "released/best-village"


class Flipped(gym.Wrapper):
    def step(self, action):
        observation, _, *ended, _ = self.env.step(-action)
        return observation, 0.0, *ended, {}

    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed)


class Repeated(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class Shielded(gym.Wrapper):
    """Tries the action and its opposite, and takes the cheaper."""

    def step(self, action):
        state, rewards = self.unwrapped.get_state(), []
        for sign in (1, -1):
            rewards.append(self.unwrapped.step(sign * action)[1])
            self.unwrapped.set_state(state)
        return self.env.step(action if rewards[0] >= rewards[1] else -action)


class Halved(HubEnv):
    def step(self, action):
        return super().step(action / 2)


class Smoothed(VecEnvWrapper):
    def __init__(self, venv):
        super().__init__(venv)
        self.last = np.zeros((self.num_envs, 1))

    def reset(self):
        self.last[:] = 0
        return self.venv.reset()

    def step_async(self, actions):
        self.last += (actions - self.last) / 3
        self.venv.step_async(self.last)

    def step_wait(self):
        return self.venv.step_wait()


def with_level(env):
    def more(seen):
        return {"seen": seen, "kwh": np.float32([*env.unwrapped.get_state().values()][:1])}

    space = gym.spaces.Dict(seen=env.observation_space, kwh=gym.spaces.Box(0, 1e4))
    env = Monitor(wrappers.TransformObservation(env, more, space))  # `more` now sees this one.
    return env


def masked(env):
    return ActionMasker(
        DiscreteActions(env), lambda env: np.arange(15) % 5 == env.unwrapped.get_state().step % 5
    )


def same(env):
    return env


def batch(inner=same, outer=same, count=2, kind=HubEnv, **options):
    options.setdefault("episodes", HUB.episodes("train")[:4])
    return outer(DummyVecEnv([lambda: inner(kind(HUB, **options))] * count))


def trained(envs, kind=PPO):
    name = "MlpLstmPolicy" if kind is RecurrentPPO else "MlpPolicy"
    name = "MultiInputPolicy" if isinstance(envs.observation_space, gym.spaces.Dict) else name
    short = {"buffer_size": 100} if kind in (DQN, SAC) else {"n_steps": 16, "batch_size": 16}
    model = kind(name, envs, seed=0, device="cpu", **short).learn(30)
    if hasattr(model.policy, "action_net"):
        model.policy.action_net.weight.data *= 50  # so that what it sees matters
    return model


def by_hand(model, inner=same, outer=same, **options):
    costs = []
    for day in DAYS:
        paid = []
        pay = partial(wrappers.TransformReward, func=lambda r, paid=paid: paid.append(-r) or r)
        envs = batch(lambda env, pay=pay: inner(pay(env)), outer, 1, episodes=[day], **options)
        seen, state = envs.reset(), None
        while len(paid) < day.steps:
            masks = {}
            if isinstance(model, MaskablePPO):
                masks["action_masks"] = np.stack(envs.env_method("action_masks"))
            action, state = model.predict(seen, state, deterministic=True, **masks)
            seen = envs.step(action)[0]
        costs.append(sum(paid))
    return pytest.approx(costs, rel=1e-5)


@pytest.fixture(scope="module")
def score():
    return partial(evaluate, HUB, episodes=DAYS, plans=solve_all(HUB, DAYS))


def costs(score):
    return list(score.episodes["cost"])


def reloaded(model, folder, **options):
    model.save(folder / "model")
    return type(model).load(folder / "model", **options)


def with_statistics(path):
    def load(envs):
        envs = VecNormalize.load(path, envs)
        envs.training = False
        return envs

    return load


STACKS = {
    "recurrent": (RecurrentPPO, same, same),
    "recurrent and wrapped": (RecurrentPPO, Flipped, Smoothed),
    "plain wrapper": (PPO, Flipped, VecMonitor),
    "several steps in one": (PPO, Repeated, same),
    "steps tried out": (PPO, Shielded, same),
    "closure": (PPO, with_level, same),
    "discrete": (DQN, lambda env: DiscreteActions(ConstraintCost(env), levels=5), same),
    "masked": (MaskablePPO, masked, same),
    "frames": (PPO, lambda env: wrappers.FrameStackObservation(env, 3), same),
    "frames of a batch": (SAC, same, lambda envs: VecFrameStack(envs, 3)),
}


@pytest.mark.parametrize(("kind", "inner", "outer"), STACKS.values(), ids=STACKS)
def test_a_model_runs_in_its_wrappers_live_or_reloaded(score, tmp_path, kind, inner, outer):
    model = trained(batch(inner, outer, action_mode="value"), kind)
    right = by_hand(model, inner, outer, action_mode="value")
    live = score(model)
    if (kind, inner) == (RecurrentPPO, same):
        forgetful = score(lambda o: model.predict(o, deterministic=True)[0], action_mode="value")
        assert costs(forgetful) != right
    assert (costs(live), live.notes) == (right, [])
    assert tidy_schedules({"live": live})["cost"].sum() == pytest.approx(live.cost)

    def wrap(env):
        return inner(env) if outer is same else outer(DummyVecEnv([lambda: inner(env)]))

    saved = score(reloaded(model, tmp_path), action_mode="value", wrap=wrap)
    assert (costs(saved), saved.notes) == (right, [])


def test_a_subclass_of_the_environment_is_kept(score):
    model = trained(batch(kind=Halved))
    assert costs(score(model)) == by_hand(model, kind=Halved)


def test_the_wrappers_of_the_native_batch_are_kept(score):
    native = HubVectorEnv(2, HUB, episodes=DAYS, autoreset_mode="SameStep")
    model = trained(VecFrameStack(SB3VecEnv(VectorDiscreteActions(native)), 2))
    assert costs(score(model)) == by_hand(model, DiscreteActions, lambda e: VecFrameStack(e, 2))


def test_training_and_its_log_are_left_as_they_were(score, tmp_path):
    def inner(env):
        limited = wrappers.TimeLimit(wrappers.NormalizeObservation(env), 10)
        return Monitor(limited, str(tmp_path / "log"))

    model = trained(envs := batch(inner, count=1))
    statistics = envs.get_attr("obs_rms")[0]

    def facts():
        log = (tmp_path / "log.monitor.csv").read_text()
        return log, statistics.count, envs.env_method("get_state")[0].step

    def frozen(env):
        env = wrappers.NormalizeObservation(env)
        env.obs_rms, env.update_running_mean = statistics, False
        return env

    before = facts()
    assert costs(score(model)) == by_hand(model, frozen)
    assert facts() == before


@pytest.mark.parametrize("kind", [PPO, SAC])
def test_a_reloaded_model_needs_its_statistics(score, tmp_path, kind):
    model, path = trained(envs := batch(outer=VecNormalize), kind), tmp_path / "statistics"
    envs.save(path)
    right, saved = by_hand(model, outer=with_statistics(path)), reloaded(model, tmp_path)
    assert costs(score(model)) == right
    assert envs.training
    with pytest.raises(HubError, match=r"VecNormalize\.load\(path, DummyVecEnv"):
        score(saved, action_mode="power")
    advised = score(saved, wrap=lambda env: VecNormalize.load(path, DummyVecEnv([lambda: env])))
    assert costs(advised) == right
    assert costs(score(reloaded(model, tmp_path, env=batch(outer=with_statistics(path))))) == right
    with pytest.raises(HubError, match="lacks the statistics"):
        score(saved, wrap=lambda env: VecNormalize(DummyVecEnv([lambda: env])))
    for plain in (score(saved, wrap=same), score(reloaded(model, tmp_path, env=batch()))):
        assert any("VecNormalize" in note for note in plain.notes)


def test_what_is_assumed_of_a_reloaded_model_is_said_everywhere(score, tmp_path):
    model = trained(batch(outer=partial(VecNormalize, norm_obs=False)))
    saved = reloaded(model, tmp_path)
    found = score(saved, action_mode="power")
    assert costs(found) == by_hand(model)
    (note,) = found.notes
    assert "no wrapper" in note
    assert hindsight(HUB, saved, DAYS[0], action_mode="power").notes == [note]
    with pytest.warns(UserWarning, match="no wrapper"):
        rollout(HUB, saved, DAYS, action_mode="power")


def test_a_reloaded_model_with_other_spaces_is_told_of_wrap(score, tmp_path):
    with pytest.raises(HubError, match="wrap=lambda env: DiscreteActions"):
        score(reloaded(trained(batch(DiscreteActions), DQN), tmp_path))


@pytest.mark.parametrize("inner", [Monitor, Flipped])
def test_workers_are_asked_while_they_are_open(score, inner):
    stacked = partial(VecFrameStack, n_stack=2)
    envs = SubprocVecEnv([lambda: inner(HubEnv(HUB, episodes=DAYS, action_mode="value"))], "fork")
    try:
        model = trained(stacked(envs))
        right = by_hand(model, inner, stacked, action_mode="value")
        if inner is Flipped:
            with pytest.raises(HubError, match=r"<Flipped<.* Pass wrap="):
                score(model)
        assert costs(score(model, wrap=Flipped if inner is Flipped else None)) == right
    finally:
        envs.close()
    with pytest.raises(HubError, match=r"closed.* action_mode"):
        score(model)
    assert costs(score(model, action_mode="value", wrap=inner)) == right


class StartsFull(gym.Wrapper):
    def reset(self, **options):
        self.env.reset(**options)
        other = HubEnv(HUB, episodes=[self.unwrapped.episode])
        other.reset(options={"state": {"battery.level_kwh": HUB.devices["battery"].capacity_kwh}})
        return self.unwrapped.set_state(other.get_state()), {}


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (partial(wrappers.TimeLimit, max_episode_steps=10), "whole episodes"),
        (StartsFull, "sets the hub's state"),
        (lambda env: HubEnv(HUB, episodes=DAYS), "that it is given"),
        (lambda env: None, "returned None"),
        ([Flipped], "must be a function"),
    ],
)
def test_wrappers_that_would_falsify_a_score_are_refused(score, wrap, message):
    with pytest.raises(HubError, match=message):
        score(lambda _: [-1.0], wrap=wrap)


def test_a_function_runs_in_wrappers(score):
    row = DiscreteActions(HubEnv(HUB, episodes=DAYS)).table[3]
    right = pytest.approx(costs(score(lambda _: row)))
    for wrap in (DiscreteActions, lambda env: DummyVecEnv([lambda: DiscreteActions(env)])):
        assert costs(score(lambda _: 3, wrap=wrap)) == right


def test_a_function_that_loses_its_action_mode_gets_notes(score):
    pretrained = load_policy(IN_VALUE_MODE, HUB)
    held, worse = score(lambda seen: pretrained(seen)).notes
    assert "needs action_mode='value'" in held
    assert "far worse than idle" in worse
    hidden = [pretrained]
    assert hindsight(HUB, lambda seen: hidden[0](seen), DAYS[0]).notes == [worse]
    advised = score(lambda seen: pretrained(seen), action_mode="value")
    assert (advised.cost, advised.notes) == (pytest.approx(score(pretrained).cost), [])


@pytest.mark.parametrize(
    ("kind", "envs", "said"),
    [
        (PPO, partial(batch, Flipped), "trained in Flipped"),
        (PPO, partial(batch, outer=VecNormalize), "trained in VecNormalize"),
        (PPO, partial(batch, action_mode="value"), "needs action_mode='value'"),
        (RecurrentPPO, batch, "carries a state"),
    ],
)
def test_a_function_that_hides_how_a_model_was_trained_gets_a_note(score, kind, envs, said):
    model = trained(envs(), kind)
    (note,) = score(lambda seen: model.predict(seen)[0], action_mode="power").notes
    assert said in note


def test_a_wrapper_that_wrap_leaves_out_gets_a_note(score):
    model = trained(batch(lambda env: Flipped(Repeated(env))))
    assert score(model, wrap=Flipped).notes == [
        "The model was trained in Repeated, which wrap leaves out."
    ]


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (lambda make: Repeated(make()), "Repeated, StickyAction"),
        (lambda make: wrappers.StickyAction(make(), 0.5), "StickyAction.repeat_action_probability"),
        (lambda make: wrappers.StickyAction(make(forecast="perfect"), 0.0), "forecast"),
    ],
)
def test_copies_that_differ_get_a_note(score, second, said):
    make = partial(HubEnv, HUB, episodes=DAYS, action_mode="value")
    model = trained(DummyVecEnv([lambda: wrappers.StickyAction(make(), 0.0), lambda: second(make)]))
    found = score(model)
    assert costs(found) == by_hand(model, action_mode="value")
    assert f"differ in {said}" in found.notes[0]


@pytest.mark.parametrize("second", [Halved, lambda *a, **k: Flipped(HubEnv(*a, **k))])
def test_every_worker_is_asked_for_wrappers_and_subclasses(score, second):
    envs = SubprocVecEnv([partial(each, HUB, episodes=DAYS) for each in (HubEnv, second)], "fork")
    try:
        with pytest.raises(HubError, match=r"(Halved|Flipped).* other processes"):
            score(trained(envs))
    finally:
        envs.close()


def test_a_function_that_hides_a_policy_of_another_scaling_gets_a_note():
    pretrained = load_policy(IN_VALUE_MODE, HUB)
    larger = HUB.variant(change={"battery.capacity_kwh": 50})
    (note,) = evaluate(larger, lambda seen: pretrained(seen), episodes=1, action_mode="value").notes
    assert "keep_scaling=True" in note


def test_a_live_model_on_a_hub_with_another_scaling_gets_a_note():
    model, change = trained(batch(action_mode="value")), {"battery.capacity_kwh": 50}
    (note,) = evaluate(HUB.variant(change=change), model, episodes=1).notes
    assert "keep_scaling=True" in note
    assert evaluate(HUB.variant(change=change, keep_scaling=True), model, episodes=1).notes == []


def test_a_dataset_holds_the_actions_that_reached_the_hub(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    model, hub = trained(batch(Flipped), RecurrentPPO), HUB.variant(keep_scaling=True)
    dataset = export_minari(hub, model, "village/flipped-v0", split="test", episodes=3)
    assert [-each.rewards.sum() for each in dataset] == by_hand(model, Flipped)
    assert dataset.recover_environment().unwrapped.hub.scaling_from.name == "village"


@pytest.mark.filterwarnings("error:.*remember")
def test_decide_uses_wrappers_and_warns_of_memory():
    forecasts = {name: DAYS[0].expected[name][5:] for name in HUB.series_uses()}
    env = HubEnv(HUB, episodes=DAYS)
    env.reset(seed=0)
    now = {"time": "2024-01-01T05:00", "state": dict(env.get_state()), "forecasts": forecasts}
    row = DiscreteActions(env).table[6]
    wrapped = decide(HUB, lambda _: 6, wrap=DiscreteActions, **now)
    assert wrapped == decide(HUB, lambda _: row, **now)
    assert wrapped.set_points["battery"]
    for model in (trained(batch(), RecurrentPPO), trained(batch(outer=Smoothed))):
        with pytest.warns(UserWarning, match="remember earlier steps"):
            decide(HUB, model, **now)
