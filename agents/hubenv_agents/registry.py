"""The agents that `train` knows."""

from dataclasses import dataclass
from pkgutil import resolve_name

from hubenv import Hub
from hubenv_agents import settings
from hubenv_agents.best_settings import BestSettings
from hubenv_agents.learner import Learner
from hubenv_agents.settings import Settings


@dataclass(frozen=True)
class Agent:
    description: str
    settings: type[Settings]
    learner: str
    """`module:Class`. It is imported on use, so that running a policy needs no torch."""

    def build(self, hub: Hub, chosen: Settings, seed: int) -> Learner:
        learner: Learner = resolve_name(self.learner)(hub, chosen, seed)
        return learner


REGISTRY = {
    "ppo": Agent(
        "Proximal policy optimisation (Stable-Baselines3) on value actions",
        settings.PPOSettings,
        "hubenv_agents.ppo:PPOLearner",
    ),
    "sac": Agent(
        "Soft actor-critic (Stable-Baselines3) on value actions",
        settings.SACSettings,
        "hubenv_agents.actor_critic:SACLearner",
    ),
    "td3": Agent(
        "Twin delayed DDPG (Stable-Baselines3) on value actions",
        settings.TD3Settings,
        "hubenv_agents.actor_critic:TD3Learner",
    ),
    "dqn": Agent(
        "Deep Q-learning (Stable-Baselines3) on a table of value actions",
        settings.DQNSettings,
        "hubenv_agents.dqn:DQNLearner",
    ),
    "best": Agent(
        "Imitates the oracle's marginal values, then improves by PPO on rewards that it guides",
        BestSettings,
        "hubenv_agents.best:BestLearner",
    ),
}
