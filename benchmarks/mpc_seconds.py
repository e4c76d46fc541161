"""Print the mean seconds of a decision of `mpc`, with whichever hubenv is first on the path.

Arguments: a hub, and how many test episodes to time. It uses only what the first release has.
"""

import json
import sys
import time

import hubenv
from hubenv_agents import load_policy


def main(source: str, count: int) -> None:
    """One more episode comes first, in which things are loaded and built."""
    hub = hubenv.load(source)
    policy, episodes = load_policy("mpc", hub), hub.episodes("test")[: count + 1]
    env = hubenv.HubEnv(hub, episodes=episodes, **getattr(policy, "env_options", {}))
    seconds = []
    for episode in episodes:
        observation, _ = env.reset(options={"episode": episode})
        for _ in range(episode.steps):
            start = time.perf_counter()
            action = policy(observation)
            seconds.append(time.perf_counter() - start)
            observation = env.step(action)[0]
    timed = seconds[episodes[0].steps :] or seconds
    print(json.dumps({"seconds": sum(timed) / len(timed), "code": hubenv.__file__}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
