"""Playing random actions through Gymnasium's interface, in one way for every environment."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from hubenv import Hub

HUB_ID = "hubenv/Hub-v0"


class Player:
    """One environment, which is reset whenever its episode ends."""

    block = 1200
    """Actions drawn at a time: whole episodes of both Pendulum and a day's hub."""

    def __init__(self, env: Any) -> None:
        self.env, self.rng = env, np.random.default_rng(0)
        env.reset(seed=0)

    def draw(self, count: int) -> list[NDArray[np.float32]]:
        """Uniformly random actions, drawn ahead so that drawing them is not timed."""
        space = self.env.action_space
        shares = self.rng.random((count, *space.shape), dtype=np.float32)
        return list(space.low + shares * (space.high - space.low))

    def play(self, actions: list[NDArray[np.float32]]) -> int:
        """Take the actions, and return how many steps that made."""
        env = self.env
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    def rate(self, seconds: float) -> float:
        """Steps a second, over whole blocks that last at least `seconds` together."""
        steps, spent = 0, 0.0
        while not steps or spent < seconds:
            actions = self.draw(self.block)
            start = time.perf_counter()
            steps += self.play(actions)
            spent += time.perf_counter() - start
        return steps / spent

    def warmed(self) -> "Player":
        """Itself, after a first block has loaded the kernel and passed Gymnasium's checks."""
        self.rate(0)
        return self


class VectorPlayer(Player):
    """A vector environment. The call in which a copy resets is timed, but is not a step."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.block = env.unwrapped.hub.episode_steps + 1
        self._resetting = 0

    def play(self, actions: list[NDArray[np.float32]]) -> int:
        steps = 0
        for action in actions:
            steps += len(action) - self._resetting
            _, _, terminated, truncated, _ = self.env.step(action)
            self._resetting = int(np.count_nonzero(terminated | truncated))
        return steps


def pendulum() -> Player:
    """The yardstick."""
    return Player(gym.make("Pendulum-v1"))


def single(hub: Hub, **options: Any) -> Player:
    """One environment of a hub."""
    return Player(gym.make(HUB_ID, hub=hub, **options))


def vector(hub: Hub, envs: int, threads: int = 1) -> VectorPlayer:
    """Many environments of a hub."""
    return VectorPlayer(gym.make_vec(HUB_ID, num_envs=envs, hub=hub, threads=threads))


def writing_rate(env: Any, seconds: float) -> float:
    """The steps a second of a vector environment that only filled one array of observations."""
    observations = np.ones(env.observation_space.shape, env.observation_space.dtype)
    calls, start = 0, time.perf_counter()
    while not calls or time.perf_counter() - start < seconds:
        observations.fill(0.5)
        calls += 1
    return calls * len(observations) / (time.perf_counter() - start)
