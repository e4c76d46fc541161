"""Choose each action by playing copies of the environment to the end of the day.

A copy holds the day's true future, so this is a planner with foresight and not a fair policy.
"""

import copy

import gymnasium as gym

import hubenv


def cost_of(env: gym.Env, first: float) -> float:
    """What the rest of the day costs after the action `first`, if the battery then idles."""
    branch = copy.deepcopy(env)
    _, total, done, _, _ = branch.step([first])
    while not done:
        _, reward, done, _, _ = branch.step([0.0])
        total += reward
    return -total


env = gym.make("hubenv/Hub-v0", hub=hubenv.load("village"), detail=False, disable_env_checker=True)
env.reset(seed=0)
idle, searched, done = cost_of(env, 0.0), 0.0, False
while not done:
    best = min([0.0, -1.0, -0.5, 0.5, 1.0], key=lambda action: cost_of(env, action))
    _, reward, done, _, _ = env.step([best])
    searched -= reward
print(f"idle {idle:.2f}, searched {searched:.2f}")
