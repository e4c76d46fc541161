"""What the learners from Stable-Baselines3 share: the environment, the rounds and the state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger

from hubenv import Hub, HubVectorEnv
from hubenv.observation.scaling import scaling_of
from hubenv_agents.learners.common.augmentation import (
    has_dated_prices,
    to_draw_from,
    with_other_prices,
    with_price_spikes,
)
from hubenv_agents.learners.common.features import Features, season_columns
from hubenv_agents.learners.common.head import CurveHead
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.learners.common.settings import SB3Settings
from hubenv_agents.learners.common.shaping import ShapedReward
from hubenv_agents.learners.common.torch_state import Part, capture, reinstate
from hubenv_agents.learners.common.weather_mixing import with_mixed_weather
from hubenv_agents.policies.network import Layer
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.price_profile import profile_for
from hubenv_agents.policies.record import Record

Batch = VectorEnv[Any, Any, Any]
S = TypeVar("S", bound=SB3Settings)
M = TypeVar("M", bound=BaseAlgorithm)

DISCOUNT_HOURS = 48.0
"""A continuous hub has no end, so a reward that far ahead counts for 1/e to keep values finite."""


class SB3Learner(ABC, Generic[S, M]):
    """A `Learner` whose round is one call of the model's `learn`."""

    base_steps: ClassVar[int]
    """The default length, to which each decision adds a fifth."""
    market_steps: ClassVar[int]
    """The default length for each decision, under a market's prices."""

    def __init__(self, hub: Hub, settings: S, seed: int) -> None:
        self.hub, self.settings = hub, settings
        size = settings.augmented_steps
        episodes = with_other_prices(hub, steps=size, price_spread=settings.price_spread, seed=seed)
        if hub.dated and not has_dated_prices(hub):  # Nothing else would add days.
            episodes = with_mixed_weather(hub, episodes, size, seed)
        market = has_dated_prices(hub)
        mode = settings.action_mode or ("curve" if market else "value")
        indexed = market and mode != "power" if settings.indexed is None else settings.indexed
        env = HubVectorEnv(
            settings.envs,
            hub,
            episodes=to_draw_from(hub, with_price_spikes(hub, episodes, seed)),
            action_mode=mode,
            indexed=indexed,
            lookahead_hours=settings.lookahead_hours,
            autoreset_mode=AutoresetMode.SAME_STEP,
        )
        self.interface, self._shaped = env.interface, ShapedReward(env)
        self._head = CurveHead(self._shaped, env) if env.interface.slices else None
        self.features = Features(
            self.rewarded(self._head or self._shaped, seed),
            env.observation_names,
            hub.price_series,
            components=settings.components,
            price_components=settings.price_components,
            episode_steps=hub.episode_steps,
            seed=seed,
            unseen=season_columns(env, years=1),
            profile=profile_for(hub, env.interface) if indexed else None,
        )
        self.round = settings.envs * settings.rollout_steps
        self.steps = math.ceil((settings.steps or self.default_steps()) / self.round) * self.round
        self.left = 1.0
        """The share of the run that was left when the round began."""
        self.model = self.build(
            gamma=math.exp(-hub.step_minutes / 60 / DISCOUNT_HOURS) if hub.continuous else 1.0,
            learning_rate=lambda _: settings.learning_rate * self.left,
            seed=seed,
            device="cpu",
        )
        # The default logger leaves a folder in the temporary directory.
        self.model.set_logger(Logger(None, []))

    def rewarded(self, env: Batch, seed: int) -> Batch:
        """The shaped environment, with the rewards that the model is to learn from."""
        return env

    def default_steps(self) -> int:
        """The length of a run whose settings give none.

        A market's prices take another shape every day, which takes far longer to learn than a
        tariff or a typical day. Indexing spares the network their level and spread.
        """
        actions = len(scaling_of(self.hub).actions)
        if has_dated_prices(self.hub):
            return self.market_steps * min(actions, 4) // (3 if self.interface.indexed else 1)
        return self.base_steps * (5 + min(actions, 15)) // 5

    @abstractmethod
    def build(self, **common: Any) -> M:
        """The model, on `self.features`."""

    @abstractmethod
    def actor(self) -> tuple[Layer, ...]:
        """A copy of the network that gives `model.predict(..., deterministic=True)`."""

    @abstractmethod
    def parts(self) -> dict[str, Part]:
        """Everything in torch that learning changes."""

    def begin_round(self) -> None:
        """Set what follows a schedule."""
        self.left = 1 - self.model.num_timesteps / self.steps

    def advance(self) -> int:
        self.begin_round()
        self.model.learn(self.round, reset_num_timesteps=False)
        return self.model.num_timesteps

    def policy(self, record: Record) -> Policy:
        head = (self._head.layer,) if self._head else ()
        return Policy((*self.features.fold(self.actor()), *head), record, self.features.profile)

    def state(self) -> Snapshot:
        model = self.model
        arrays = {"seen": np.array(model._last_obs), "starts": np.array(model._last_episode_starts)}
        return Snapshot.of(
            model=Snapshot(arrays, {"steps": model.num_timesteps, "updates": model._n_updates}),
            torch=capture(**self.parts()),
            env=Snapshot(self._shaped.position()),
        )

    def restore(self, state: Snapshot) -> None:
        model, saved = self.model, state.part("model")
        model._last_obs, model._last_episode_starts = saved.arrays["seen"], saved.arrays["starts"]
        model.num_timesteps, model._n_updates = saved.values["steps"], saved.values["updates"]
        reinstate(state.part("torch"), **self.parts())
        self._shaped.go_to(state.part("env").arrays)


def dense_layers(modules: Iterable[torch.nn.Module], hidden: str, last: str) -> tuple[Layer, ...]:
    """Copies of the linear modules, with the activations named."""
    linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
    return tuple(
        Layer(
            module.weight.detach().numpy().copy(),
            module.bias.detach().numpy().copy(),
            last if module is linear[-1] else hidden,
        )
        for module in linear
    )
