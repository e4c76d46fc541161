"""SAC and TD3 from Stable-Baselines3, on the shaped vector environment."""

from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise

from hubenv_agents.critic import AdditiveCritic
from hubenv_agents.network import Layer
from hubenv_agents.off_policy import OffPolicyLearner
from hubenv_agents.sb3 import SB3VecEnv
from hubenv_agents.sb3_learner import dense_layers
from hubenv_agents.settings import ActorCriticSettings, SACSettings, TD3Settings
from hubenv_agents.torch_state import Part

S = TypeVar("S", bound=ActorCriticSettings)
M = TypeVar("M", bound=SAC | TD3)

_SATURATED = 1.5  # tanh gives 0.9 here
_PULL_BACK = 0.1
_LONGEST_GRADIENT = 1.0


class _ActorCritic(OffPolicyLearner[S, M]):
    def replay_options(self) -> dict[str, Any]:
        return {**super().replay_options(), "tau": self.settings.tau}

    def steadied(self, model: M, output: torch.nn.Module) -> M:
        """Add what SB3 has no option for. `output` is the actor's last layer before tanh."""
        sizes = model.critic.features_extractor.features_dim, len(self.interface.actions)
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


class SACLearner(_ActorCritic[SACSettings, SAC]):
    def build(self, **common: Any) -> SAC:
        model = SAC(
            "MlpPolicy",
            SB3VecEnv(self.features),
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


class TD3Learner(_ActorCritic[TD3Settings, TD3]):
    def build(self, **common: Any) -> TD3:
        model = TD3(
            "MlpPolicy",
            SB3VecEnv(self.features),
            target_policy_noise=self.settings.target_noise,
            action_noise=_BatchNoise(self.features.action_space.shape or (), self.settings),
            **self.replay_options(),
            **common,
        )
        return self.steadied(model, model.actor.mu[-2])

    def actor(self) -> tuple[Layer, ...]:
        return dense_layers(self.model.actor.mu, "relu", "tanh")


class _BatchNoise(VectorizedActionNoise):
    """Normal noise of another size in each environment, and in one draw for them all."""

    def __init__(self, shape: tuple[int, ...], settings: TD3Settings) -> None:
        sizes = np.geomspace(settings.least_noise, settings.most_noise, shape[0])
        self._draw = NormalActionNoise(np.zeros(shape), np.broadcast_to(sizes[:, None], shape))
        super().__init__(self._draw, 1)

    def __call__(self) -> NDArray[np.float32]:
        return self._draw()

    def reset(self, indices: Any = None) -> None:
        """The noise has no memory."""
