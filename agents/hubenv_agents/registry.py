"""The agents that `train` knows."""

from dataclasses import dataclass
from pkgutil import resolve_name

from hubenv import Hub
from hubenv_agents import settings
from hubenv_agents.learner import Learner


@dataclass(frozen=True)
class Agent:
    description: str
    settings: type[settings.Settings]
    learner: str
    """`module:Class`. It is imported on use, so that running a policy needs no torch."""

    def build(self, hub: Hub, chosen: settings.Settings, seed: int) -> Learner:
        learner: Learner = resolve_name(self.learner)(hub, chosen, seed)
        return learner


REGISTRY = {
    "ppo": Agent(
        "Proximal policy optimisation (Stable-Baselines3) on value actions",
        settings.PPOSettings,
        "hubenv_agents.ppo:PPOLearner",
    ),
}
