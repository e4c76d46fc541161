"""The agents that `train` knows."""

from dataclasses import dataclass
from pkgutil import resolve_name

from hubenv import Hub
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.common.learner import Learner
from hubenv_agents.learners.common.settings import Settings
from hubenv_agents.learners.dqn.settings import DQNSettings
from hubenv_agents.learners.ppo.settings import PPOSettings
from hubenv_agents.learners.sac.settings import SACSettings
from hubenv_agents.learners.td3.settings import TD3Settings


@dataclass(frozen=True)
class Agent:
    description: str
    settings: type[Settings]
    learner: str
    """`module:Class`. It is imported on use, so that running a policy needs no torch."""
    has_prior: bool = False
    """Whether it is a good policy before any training, and so is a checkpoint then too."""

    def build(self, hub: Hub, chosen: Settings, seed: int) -> Learner:
        learner: Learner = resolve_name(self.learner)(hub, chosen, seed)
        return learner


REGISTRY = {
    "ppo": Agent(
        "Proximal policy optimisation (Stable-Baselines3) on value actions",
        PPOSettings,
        "hubenv_agents.learners.ppo.learner:PPOLearner",
    ),
    "sac": Agent(
        "Soft actor-critic (Stable-Baselines3) on value actions",
        SACSettings,
        "hubenv_agents.learners.sac.learner:SACLearner",
    ),
    "td3": Agent(
        "Twin delayed DDPG (Stable-Baselines3) on value actions",
        TD3Settings,
        "hubenv_agents.learners.td3.learner:TD3Learner",
    ),
    "dqn": Agent(
        "Deep Q-learning (Stable-Baselines3) on a table of value actions",
        DQNSettings,
        "hubenv_agents.learners.dqn.learner:DQNLearner",
    ),
    "best": Agent(
        "Learns curves of marginal value from the slopes of the dispatch's true cost",
        BestSettings,
        "hubenv_agents.learners.best.learner:BestLearner",
        has_prior=True,
    ),
}
