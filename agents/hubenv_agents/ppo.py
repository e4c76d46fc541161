"""PPO from Stable-Baselines3, on the shaped vector environment."""

import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from hubenv import HubVectorEnv
from hubenv_agents.features import Features
from hubenv_agents.network import Layer
from hubenv_agents.sb3 import SB3VecEnv
from hubenv_agents.settings import PPOSettings
from hubenv_agents.shaping import ShapedReward

_ACTIVATIONS: dict[type[torch.nn.Module], str] = {torch.nn.ReLU: "relu", torch.nn.Tanh: "tanh"}

OnUpdate = Callable[[int, tuple[Layer, ...]], None]


def learn(
    env: HubVectorEnv,
    settings: PPOSettings,
    *,
    updates: int,
    seed: int,
    on_update: OnUpdate,
) -> None:
    """Run `updates` updates, giving `on_update` the count so far and the actor after each."""
    rollout = settings.envs * settings.rollout_steps
    with _own_global_state():
        features = Features(
            ShapedReward(env),
            env.observation_names,
            env.hub.price_series,
            components=settings.components,
            price_components=settings.price_components,
            episode_steps=env.hub.episode_steps,
            seed=seed,
        )
        model = PPO(
            "MlpPolicy",
            SB3VecEnv(features),
            gamma=1.0,
            n_steps=settings.rollout_steps,
            batch_size=_batch_size(rollout, settings.minibatches),
            n_epochs=settings.epochs,
            # SB3 counts a rollout as done before it learns from it; the offset keeps the last
            # update's step above zero.
            learning_rate=lambda left: settings.learning_rate * (left + 1 / updates),
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip_range,
            ent_coef=settings.entropy,
            policy_kwargs={
                "net_arch": list(settings.hidden),
                "activation_fn": torch.nn.ReLU,
                "log_std_init": math.log(settings.initial_std),
                "optimizer_kwargs": {"eps": 1e-5, "fused": True},
            },
            seed=seed,
            device="cpu",
        )
        model.set_logger(Logger(None, []))  # the default leaves a folder in the temporary directory

        def report() -> None:
            on_update(model.num_timesteps // rollout, features.fold(actor(model)))

        model.learn(updates * rollout, _AfterUpdate(report))


def actor(model: PPO) -> tuple[Layer, ...]:
    """A copy of the network that gives `model.predict(..., deterministic=True)`."""
    modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
    hidden = _ACTIVATIONS[model.policy.activation_fn]
    return tuple(
        Layer(
            module.weight.detach().numpy().copy(),
            module.bias.detach().numpy().copy(),
            "clip" if module is linear[-1] else hidden,
        )
        for module in linear
    )


def _batch_size(rollout: int, minibatches: int) -> int:
    """The nearest size that divides the rollout, so that no gradient comes from a remnant."""
    sizes = [size for size in range(2, rollout + 1) if rollout % size == 0]
    return min(sizes, key=lambda size: abs(size - rollout / minibatches))


class _AfterUpdate(BaseCallback):
    """SB3 has no hook after an update, but the next rollout or the end follows each."""

    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps:
            self._call()

    def _on_training_end(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True


@contextmanager
def _own_global_state() -> Iterator[None]:
    """Run on one thread, and give the caller back the generators that SB3 seeds.

    The order of torch's sums depends on the number of threads, so one thread makes a seed's
    result independent of the number of cores. Networks this small gain little from more.
    """
    threads = torch.get_num_threads()
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
