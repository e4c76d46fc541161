"""Policies for a hub: built-in baselines, training through Stable-Baselines3, saved policies.

Importing this package, loading a policy and running it need no torch; only `train`,
`DifferentiableEnv` and `SB3VecEnv` do.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hubenv_agents.baselines.tlbo import tlbo
from hubenv_agents.deploy.datasets import export_minari
from hubenv_agents.deploy.decision import decide
from hubenv_agents.deploy.loading import load_policy
from hubenv_agents.deploy.onnx_export import export_onnx
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.dqn.settings import DQNSettings
from hubenv_agents.learners.ppo.settings import PPOSettings
from hubenv_agents.learners.sac.settings import SACSettings
from hubenv_agents.learners.td3.settings import TD3Settings
from hubenv_agents.policies.policy import Policy
from hubenv_agents.training.train import train

if TYPE_CHECKING:
    from hubenv_agents.learners.common.differentiable import DifferentiableEnv
    from hubenv_agents.learners.common.sb3 import SB3VecEnv
else:
    _WITH_TORCH = {"DifferentiableEnv": "differentiable", "SB3VecEnv": "sb3"}

    def __getattr__(name: str) -> type:
        if name not in _WITH_TORCH:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.learners.common.{_WITH_TORCH[name]}"), name)


__all__ = [
    "BestSettings",
    "DQNSettings",
    "DifferentiableEnv",
    "PPOSettings",
    "Policy",
    "SACSettings",
    "SB3VecEnv",
    "TD3Settings",
    "decide",
    "export_minari",
    "export_onnx",
    "load_policy",
    "tlbo",
    "train",
]
