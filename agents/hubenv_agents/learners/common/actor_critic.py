"""What SAC and TD3 share."""

from copy import deepcopy
from typing import Any, TypeVar

import torch
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.preprocessing import get_action_dim

from hubenv_agents.learners.common.critic import AdditiveCritic
from hubenv_agents.learners.common.off_policy import OffPolicyLearner
from hubenv_agents.learners.common.settings import ActorCriticSettings
from hubenv_agents.learners.common.torch_state import Part

S = TypeVar("S", bound=ActorCriticSettings)
M = TypeVar("M", bound=SAC | TD3)

_SATURATED = 1.5  # tanh gives 0.9 here
_PULL_BACK = 0.1
_LONGEST_GRADIENT = 1.0


class ActorCritic(OffPolicyLearner[S, M]):
    def replay_options(self) -> dict[str, Any]:
        return {**super().replay_options(), "tau": self.settings.tau}

    def steadied(self, model: M, output: torch.nn.Module) -> M:
        """Add what SB3 has no option for. `output` is the actor's last layer before tanh."""
        sizes = model.critic.features_extractor.features_dim, get_action_dim(model.action_space)
        for index in range(model.critic.n_critics):
            network = AdditiveCritic(*sizes, self.settings.critic_hidden)
            for critic, each in (model.critic, network), (model.critic_target, deepcopy(network)):
                critic.q_networks[index] = each
                setattr(critic, f"qf{index}", each)
        model.critic.optimizer = torch.optim.Adam(model.critic.parameters(), fused=True)

        def slow_actor(optimiser: torch.optim.Optimizer, *_: object) -> None:
            optimiser.param_groups[0]["lr"] = self.settings.actor_learning_rate * self.left

        def clip_critic(optimiser: torch.optim.Optimizer, *_: object) -> None:
            # One penalty or price spike in a batch would otherwise undo many updates.
            weights = optimiser.param_groups[0]["params"]
            torch.nn.utils.clip_grad_norm_(weights, _LONGEST_GRADIENT, foreach=True)

        model.actor.optimizer.register_step_pre_hook(slow_actor)
        model.critic.optimizer.register_step_pre_hook(clip_critic)
        output.register_forward_hook(_keep_responsive)
        return model

    def parts(self) -> dict[str, Part]:
        return {
            "networks": self.model.policy,
            "actor": self.model.actor.optimizer,
            "critic": self.model.critic.optimizer,
        }


def _keep_responsive(_layer: torch.nn.Module, _inputs: object, outputs: torch.Tensor) -> None:
    """Add a quadratic penalty on outputs where tanh is flat: no other gradient brings them back."""
    if outputs.requires_grad:
        excess = torch.nn.functional.softshrink(outputs.detach(), _SATURATED)
        pull = excess * (_PULL_BACK / len(outputs))
        outputs.register_hook(lambda gradient: gradient + pull)  # type: ignore[no-untyped-call]
