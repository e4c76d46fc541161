"""Print python-microgrid's steps a second. It runs in that library's venv, without hubenv."""

import sys
import time

BLOCK = 200


def rate(seconds: float) -> float:
    """The rate with random actions drawn ahead, after a first block that is not counted."""
    from pymgrid.envs import ContinuousMicrogridEnv

    env = ContinuousMicrogridEnv.from_scenario(microgrid_number=0)
    env.action_space.seed(0)
    env.reset()
    blocks: list[float] = []
    while len(blocks) < 2 or sum(blocks[1:]) < seconds:
        actions = [env.action_space.sample() for _ in range(BLOCK)]
        start = time.perf_counter()
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        blocks.append(time.perf_counter() - start)
    return BLOCK * len(blocks[1:]) / sum(blocks[1:])


if __name__ == "__main__":
    print(rate(float(sys.argv[1])))
