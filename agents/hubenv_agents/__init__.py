"""Policies for a hub: built-in baselines, training through Stable-Baselines3, saved policies.

Importing this package, loading a policy and running it need no torch; only `train` does.
"""

from hubenv_agents.loading import BUILT_IN, load_policy
from hubenv_agents.policy import Policy
from hubenv_agents.settings import PPOSettings
from hubenv_agents.tlbo import TLBOResult, tlbo
from hubenv_agents.training import AGENTS, train

__all__ = [
    "AGENTS",
    "BUILT_IN",
    "PPOSettings",
    "Policy",
    "TLBOResult",
    "load_policy",
    "tlbo",
    "train",
]
