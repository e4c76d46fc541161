"""A vector reward, and a constraint. Needs `pip install -e '.[mo-gymnasium]'`."""

import gymnasium as gym
import numpy as np
from mo_gymnasium.wrappers import LinearReward, MORecordEpisodeStatistics

from hubenv.wrappers import ConstraintCost, MultiObjective

hub = MultiObjective(gym.make("hubenv/Microgrid-v0"))  # operating cost, CO2, violations
env = LinearReward(MORecordEpisodeStatistics(hub), weight=np.array([1.0, 0.2, 10.0]))
safe = ConstraintCost(gym.make("hubenv/Microgrid-v0"), constraint="co2_kg")
env.reset(seed=0)
safe.reset(seed=0)
weighted, emitted, done = 0.0, 0.0, False
while not done:
    action = env.action_space.sample()
    _, reward, done, _, info = env.step(action)
    weighted += reward
    emitted += safe.step(action)[4]["cost"]
returns = info["episode"]["r"]
print(dict(zip(hub.objectives, returns.tolist(), strict=True)), weighted, emitted)
