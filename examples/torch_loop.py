"""A policy gradient in plain PyTorch, on the native vector environment.

Needs `pip install -e '.[torch-wrappers]'` for Gymnasium's NumpyToTorch.
"""

import gymnasium as gym
import torch
from gymnasium.wrappers import vector

import hubenv


def main(rounds: int = 200, copies: int = 256) -> list[float]:
    """Play one day in every copy in each round. Return each round's mean cost."""
    torch.manual_seed(0)
    hub = hubenv.load("village")
    envs = gym.make_vec("hubenv/Hub-v0", num_envs=copies, hub=hub)
    envs = vector.RecordEpisodeStatistics(envs)
    envs = vector.NormalizeReward(vector.NormalizeObservation(envs), gamma=1.0)
    envs = vector.NumpyToTorch(envs)
    inputs, outputs = envs.single_observation_space.shape[0], envs.single_action_space.shape[0]
    actor = torch.nn.Sequential(
        torch.nn.Linear(inputs, 64), torch.nn.Tanh(), torch.nn.Linear(64, outputs)
    )
    for weights in actor[-1].parameters():  # It starts as the idle policy.
        torch.nn.init.zeros_(weights)
    optimiser = torch.optim.Adam(actor.parameters(), lr=1e-3)
    costs = []
    for _ in range(rounds):
        observations, _ = envs.reset(seed=0)  # The same days, so that rounds can be compared.
        log_chances, rewards = [], []
        for _ in range(hub.episode_steps):
            choice = torch.distributions.Normal(actor(observations), 0.3)
            actions = choice.sample()
            observations, reward, _, _, info = envs.step(actions)
            log_chances.append(choice.log_prob(actions).sum(dim=1))
            rewards.append(reward)
        to_go = torch.stack(rewards).flip(0).cumsum(0).flip(0)
        advantage = (to_go - to_go.mean(dim=1, keepdim=True)) / to_go.std(dim=1).mean()
        optimiser.zero_grad()
        (-torch.stack(log_chances) * advantage).mean().backward()
        optimiser.step()
        costs.append(-info["episode"]["r"].mean().item())
    return costs


if __name__ == "__main__":
    first, *_, last = main()
    print(f"A day cost {first:.2f} in the first round and {last:.2f} in the last.")
