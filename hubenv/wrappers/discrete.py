"""Discrete actions, for algorithms such as DQN that choose from a list."""

import itertools
import reprlib
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from hubenv.base.errors import HubError

Table = NDArray[np.float32]


class DiscreteActions(gym.ActionWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Action `i` is the row `table[i]` of the hub's own action. Action 0 is all zeros.

    Each entry takes `levels` evenly spaced values from -1 to 1, and the table has every
    combination. Where those are more than `max_actions`, entries take fewer levels, down to three.
    Where that is still too many, the table has `max_actions` rows of -1, 0 and 1: all entries
    together, then each alone if that fits in half the table, then a fixed sample of the others.
    """

    def __init__(self, env: gym.Env[Any, Any], *, levels: int = 15, max_actions: int = 128) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, levels=levels, max_actions=max_actions)
        if isinstance(env, VectorEnv):
            raise HubError("DiscreteActions wraps one environment. Use VectorDiscreteActions.")
        gym.ActionWrapper.__init__(self, env)
        self.table = _table(env.action_space, levels, max_actions)
        self.action_space = Discrete(len(self.table))

    def action(self, action: Any) -> Table:
        return _look_up(self.table, action, ())


class VectorDiscreteActions(VectorActionWrapper):
    """`DiscreteActions` for a vector environment."""

    def __init__(
        self, env: VectorEnv[Any, Any, Any], *, levels: int = 15, max_actions: int = 128
    ) -> None:
        if not isinstance(env, VectorEnv):
            raise HubError("VectorDiscreteActions wraps a vector environment. Use DiscreteActions.")
        super().__init__(env)
        self.table = _table(env.single_action_space, levels, max_actions)
        self.single_action_space = Discrete(len(self.table))
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def actions(self, actions: Any) -> Table:
        return _look_up(self.table, actions, (self.num_envs,))


def _look_up(table: Table, action: Any, shape: tuple[int, ...]) -> Table:
    try:
        rows = np.asarray(action)
    except ValueError:  # Ragged.
        rows = np.asarray(None)
    if (
        rows.shape != shape
        or rows.dtype.kind not in "iu"
        or ((rows < 0) | (rows >= len(table))).any()
    ):
        what = f"{shape[0]} whole numbers" if shape else "a whole number"
        raise HubError(
            f"the action must be {what} from 0 to {len(table) - 1}, but is "
            f"{reprlib.repr(action)}. No step was taken."
        )
    return np.take(table, rows, axis=0)


def _table(space: Space[Any], levels: int, most: int) -> Table:
    if not isinstance(levels, int | np.integer) or levels < 3 or levels % 2 == 0:
        raise HubError(f"levels must be odd, so that 0 is one, and at least 3, but is {levels!r}.")
    if not isinstance(most, int | np.integer) or most < 3:
        raise HubError(f"max_actions must be a whole number from 3, but is {most!r}.")
    if not isinstance(space, Box) or space != Box(-1, 1, space.shape[:1]):
        raise HubError(f"discrete actions stand for a hub's own, from -1 to 1, not for {space}.")
    entries = space.shape[0]
    fitting = [n for n in range(3, min(levels, most) + 1, 2) if n**entries <= most]
    if not fitting:
        return _sample(entries, int(most))
    half = fitting[-1] // 2
    values = sorted(np.arange(-half, half + 1) / half, key=abs)
    return np.array(list(itertools.product(values, repeat=entries)), dtype=np.float32)


def _sample(entries: int, count: int) -> Table:
    rows = [(value,) * entries for value in (0, -1, 1)]
    if 2 * entries <= count // 2:
        rows += [tuple(sign * row) for row in np.eye(entries, dtype=int) for sign in (-1, 1)]
    distinct = dict.fromkeys(rows)
    # NumPy promises never to change this generator's stream, so neither will an action's meaning.
    rng = np.random.RandomState(0)
    while len(distinct) < count:
        distinct[tuple(rng.randint(-1, 2, entries, dtype=np.int64))] = None
    return np.array(list(distinct), dtype=np.float32)
