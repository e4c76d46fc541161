"""Environments that play a given episode whatever their wrappers ask, and tape what reaches them.

Wrappers may drop the options of `reset`, rewrite rewards and infos, or take several steps in one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubenv import Episode, HubEnv, HubVectorEnv, State
from hubenv.base.arrays import Singles


class Tape:
    """The actions and costs of episodes that start together. From a state, of one step."""

    def __init__(self, episodes: Sequence[Episode], width: int, state: State | None) -> None:
        self.episodes = list(episodes)
        self.options = {"episode": self.episodes[0], "state": state}
        self.first = self.step = 0 if state is None else state.step
        self.ends = np.array([e.steps if state is None else self.first + 1 for e in episodes])
        self._end = int(self.ends.max())
        self.actions = np.zeros((len(episodes), self._end, width))
        self.costs = np.zeros((len(episodes), self._end))
        self._stopped = False

    def restart(self) -> None:
        """A reset after the end is a vector environment's own, and what follows is not scored."""
        self._stopped = self.step >= self._end
        self.go_to(self.first)

    def go_to(self, step: int) -> None:
        """Follow a wrapper that tries a step out and goes back."""
        if not self._stopped:
            self.step = step

    def write(self, actions: Any, rewards: Any) -> None:
        """Take down one step."""
        if self.step < self._end:
            self.actions[:, self.step], self.costs[:, self.step] = actions, -rewards
        self.step += 1


class TapedEnv(HubEnv):
    """A `HubEnv` that plays its tape's episode."""

    tape: Tape

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        self.tape.restart()
        return super().reset(seed=seed, options=self.tape.options)

    def set_state(self, state: State) -> Singles:
        observation = super().set_state(state)
        self.tape.go_to(state.step)
        return observation

    def step(self, action: Singles) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        result = super().step(action)
        self.tape.write(np.asarray(action), result[1])
        return result


class TapedVectorEnv(HubVectorEnv):
    """A `HubVectorEnv` that plays its tape's episodes."""

    tape: Tape

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Singles, dict[str, Any]]:
        self.tape.restart()
        return super().reset(seed=seed, options=self.tape.options | {"episode": self.tape.episodes})

    def step(self, actions: Singles) -> tuple[Singles, Any, Any, Any, dict[str, Any]]:
        result = super().step(actions)
        self.tape.write(np.asarray(actions), result[1])
        return result
