"""One agent for each controlled device. Needs `pip install -e '.[pettingzoo]'`."""

from hubenv.multiagent import HubParallelEnv

env = HubParallelEnv("residential")
observations, infos = env.reset(seed=0)
cost = 0.0
while env.agents:
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    cost -= rewards["battery"]  # Every agent gets the whole hub's reward.
print(f"{env.possible_agents} paid {cost:.2f} together.")
