"""What SAC, TD3 and DQN share: learning from a replay buffer."""

from typing import Any, TypeVar

from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.learners.common.sb3_learner import Batch, SB3Learner
from hubenv_agents.learners.common.settings import OffPolicySettings
from hubenv_agents.learners.common.steady_reward import SteadyReward
from hubenv_agents.learners.common.torch_state import reinstate

S = TypeVar("S", bound=OffPolicySettings)
M = TypeVar("M", bound=OffPolicyAlgorithm)


class OffPolicyLearner(SB3Learner[S, M]):
    """The replay buffer is too large to save every few seconds, and quick to fill again."""

    base_steps = 200_000
    market_steps = 550_000

    def rewarded(self, env: Batch, seed: int) -> Batch:
        return SteadyReward(env, episode_steps=self.hub.episode_steps, seed=seed)

    def replay_options(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "buffer_size": max(min(settings.buffer_steps, self.steps), self.round),
            "learning_starts": 0,
            "train_freq": settings.rollout_steps,
            "gradient_steps": settings.gradient_steps,
            "batch_size": settings.batch_size,
            "n_steps": settings.return_steps,
            "policy_kwargs": {
                "net_arch": list(settings.hidden),
                "optimizer_kwargs": {"fused": True},
            },
        }

    def restore(self, state: Snapshot) -> None:
        super().restore(state)
        model, done = self.model, self.model.num_timesteps
        if done < self.steps:
            self.begin_round()
            model.gradient_steps = 0
            model.learn(min(done, model.buffer_size), reset_num_timesteps=False)
            model.gradient_steps, model.num_timesteps = self.settings.gradient_steps, done
            reinstate(state.part("torch"), **self.parts())  # DQN moves its target as it collects.
