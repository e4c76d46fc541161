"""DQN from Stable-Baselines3, on a table of actions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import DQN

from hubenv.wrappers import VectorDiscreteActions
from hubenv_agents.learners.common.off_policy import OffPolicyLearner
from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_agents.learners.common.sb3_learner import dense_layers
from hubenv_agents.learners.common.torch_state import Part
from hubenv_agents.learners.dqn.settings import DQNSettings
from hubenv_agents.policies.network import Layer


class _BatchDQN(DQN):
    """SB3 tosses one coin for all environments, so whole batches would explore or none."""

    epsilon = 1.0

    def _sample_action(self, *_: Any, **__: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        assert self._last_obs is not None
        greedy = self.policy.predict(self._last_obs, deterministic=True)[0]
        drawn = np.random.randint(self.q_net.action_space.n, size=len(greedy))  # noqa: NPY002
        actions = np.where(np.random.random(len(greedy)) < self.epsilon, drawn, greedy)  # noqa: NPY002
        return actions, actions


class DQNLearner(OffPolicyLearner[DQNSettings, _BatchDQN]):
    def build(self, **common: Any) -> _BatchDQN:
        settings = self.settings
        env = VectorDiscreteActions(
            self.features, levels=settings.levels, max_actions=settings.max_actions
        )
        self._table = env.table
        # SB3 moves DQN's target while it collects, not while it learns: once a round is enough.
        options = {**self.replay_options(), **common}
        batch = SB3VecEnv(env, full_infos=False)
        return _BatchDQN("MlpPolicy", batch, target_update_interval=self.round, **options)

    def begin_round(self) -> None:
        super().begin_round()
        self.model.epsilon = max(2 * self.left - 1, self.settings.epsilon)

    def actor(self) -> tuple[Layer, ...]:
        look_up = Layer(self._table.T.copy(), np.zeros_like(self._table[0]), "clip")
        return (*dense_layers(self.model.q_net.q_net, "relu", "hardmax"), look_up)

    def parts(self) -> dict[str, Part]:
        return {"networks": self.model.policy, "optimiser": self.model.policy.optimizer}
