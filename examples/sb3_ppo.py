"""Stable-Baselines3 as it comes, on `gymnasium.make`."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from hubenv_oracle import Score, evaluate


def main(steps: int = 100_000, episodes: int = 20) -> Score:
    # The prefix "hubenv:" makes Gymnasium import the package, as a subprocess worker also needs.
    envs = DummyVecEnv([lambda: gym.make("hubenv:hubenv/Village-v0", action_mode="value")] * 4)
    envs = VecNormalize(envs, norm_obs=False, gamma=1.0)  # Rewards are money, and unscaled.
    model = PPO("MlpPolicy", envs, n_steps=96, gamma=1.0, seed=0, device="cpu").learn(steps)
    return evaluate("village", model, split="validation", episodes=episodes)


if __name__ == "__main__":
    print(f"captured {main().captured:.0%}")
