"""PPO from Stable-Baselines3, on the shaped vector environment."""

import math
from typing import Any

import torch
from stable_baselines3 import PPO

from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_agents.learners.common.sb3_learner import SB3Learner, dense_layers
from hubenv_agents.learners.common.torch_state import Part
from hubenv_agents.learners.ppo.settings import PPOSettings
from hubenv_agents.policies.network import Layer

_ACTIVATIONS: dict[type[torch.nn.Module], str] = {torch.nn.ReLU: "relu", torch.nn.Tanh: "tanh"}


class PPOLearner(SB3Learner[PPOSettings, PPO]):
    base_steps = 450_000
    market_steps = 2_000_000

    def build(self, **common: Any) -> PPO:
        settings = self.settings
        return PPO(
            "MlpPolicy",
            SB3VecEnv(self.features, full_infos=False),
            n_steps=settings.rollout_steps,
            batch_size=_batch_size(self.round, settings.minibatches),
            n_epochs=settings.epochs,
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip_range,
            ent_coef=settings.entropy,
            policy_kwargs={
                "net_arch": list(settings.hidden),
                "activation_fn": torch.nn.ReLU,
                "log_std_init": math.log(settings.initial_std),
                "optimizer_kwargs": {"eps": 1e-5, "fused": True},
            },
            **common,
        )

    def actor(self) -> tuple[Layer, ...]:
        return actor(self.model)

    def parts(self) -> dict[str, Part]:
        return {"networks": self.model.policy, "optimiser": self.model.policy.optimizer}


def actor(model: PPO) -> tuple[Layer, ...]:
    """A copy of the network that gives `model.predict(..., deterministic=True)`."""
    modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    return dense_layers(modules, _ACTIVATIONS[model.policy.activation_fn], "clip")


def _batch_size(rollout: int, minibatches: int) -> int:
    """The nearest size that divides the rollout, so that no gradient comes from a remnant."""
    sizes = [size for size in range(2, rollout + 1) if rollout % size == 0]
    return min(sizes, key=lambda size: abs(size - rollout / minibatches))
