from typing import Any

from stable_baselines3 import SAC

from hubenv_agents.learners.common.actor_critic import ActorCritic
from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_agents.learners.common.sb3_learner import dense_layers
from hubenv_agents.learners.sac.settings import SACSettings
from hubenv_agents.policies.network import Layer


class SACLearner(ActorCritic[SACSettings, SAC]):
    def build(self, **common: Any) -> SAC:
        model = SAC(
            "MlpPolicy",
            SB3VecEnv(self.features, full_infos=False),
            ent_coef=self.settings.entropy,
            **self.replay_options(),
            **common,
        )
        return self.steadied(model, model.actor.mu)

    def begin_round(self) -> None:
        super().begin_round()
        self.model.ent_coef_tensor.fill_(self.settings.entropy * self.left)

    def actor(self) -> tuple[Layer, ...]:
        return dense_layers([*self.model.actor.latent_pi, self.model.actor.mu], "relu", "tanh")
