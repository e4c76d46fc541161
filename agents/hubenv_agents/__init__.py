"""Policies for a hub: built-in baselines, training through Stable-Baselines3, saved policies.

Importing this package, loading a policy and running it need no torch; only `train` does.
"""

from hubenv_agents.best_settings import BestSettings
from hubenv_agents.datasets import export_minari
from hubenv_agents.deployment import decide
from hubenv_agents.loading import load_policy
from hubenv_agents.onnx_export import export_onnx
from hubenv_agents.policy import Policy
from hubenv_agents.settings import DQNSettings, PPOSettings, SACSettings, TD3Settings
from hubenv_agents.tlbo import tlbo
from hubenv_agents.training import train

__all__ = [
    "BestSettings",
    "DQNSettings",
    "PPOSettings",
    "Policy",
    "SACSettings",
    "TD3Settings",
    "decide",
    "export_minari",
    "export_onnx",
    "load_policy",
    "tlbo",
    "train",
]
