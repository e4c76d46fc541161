"""A hub in TorchRL. Needs `pip install -e '.[torchrl]'`."""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymWrapper, check_env_specs

import hubenv

hub = hubenv.load("village")
single = GymWrapper(gym.make("hubenv/Hub-v0", hub=hub))
check_env_specs(single)

# TorchRL starts new episodes itself.
envs = gym.make_vec("hubenv/Hub-v0", num_envs=8, hub=hub, autoreset_mode="Disabled")
batched = GymWrapper(envs)
check_env_specs(batched)

network = torch.nn.Sequential(torch.nn.LazyLinear(1), torch.nn.Tanh())
actor = TensorDictModule(network, in_keys=["observation"], out_keys=["action"])
with torch.no_grad():
    days = batched.rollout(2 * hub.episode_steps, actor, break_when_any_done=False)
print(f"An untrained actor pays {-days['next', 'reward'].sum() / 16:.2f} a day.")
