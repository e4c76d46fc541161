"""A hub as a PettingZoo parallel environment. It needs the extra `pettingzoo`."""

import copy
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box

from hubenv.base.arrays import Singles
from hubenv.base.errors import HubError, suggest
from hubenv.base.extras import require
from hubenv.envs.single import HubEnv
from hubenv.envs.spaces import spaces_of
from hubenv.hub.loading import HubSource

__all__ = ["HubParallelEnv"]

_ParallelEnv = require("pettingzoo", "pettingzoo").ParallelEnv

ByAgent = dict[str, Any]


class HubParallelEnv(_ParallelEnv):  # type: ignore[misc, valid-type]
    """One agent for each device that has an entry in `HubEnv`'s action, named after the device.

    The game is cooperative: every agent gets `HubEnv`'s whole observation, reward and info. An
    agent's action holds its device's entries, as `action_names[agent]` lists them. The arguments
    are those of `HubEnv`.

    The hub's cost is minus one agent's return, and `state()` is the observation.
    """

    metadata: dict[str, Any] = {"name": "hubenv_v0", "render_modes": []}  # noqa: RUF012

    def __init__(self, hub: HubSource, split: str = "train", **options: Any) -> None:
        self._env = env = HubEnv(hub, split, **options)
        self.hub, self.observation_names = env.hub, env.observation_names
        if not len(env.simulator.levers):
            raise HubError(
                f"hub '{env.hub.name}' has nothing to decide, and so no agents. Add a store, or "
                'set control = "agent" on a converter.'
            )
        self._entries: dict[str, list[int]] = {}
        for i, name in enumerate(env.action_names):
            self._entries.setdefault(name.partition(".")[0], []).append(i)
        self.possible_agents = list(self._entries)
        self.agents: list[str] = []
        self.action_names = {
            agent: tuple(env.action_names[i] for i in entries)
            for agent, entries in self._entries.items()
        }
        self.action_spaces = {
            agent: Box(-1.0, 1.0, (len(entries),), np.float32)
            for agent, entries in self._entries.items()
        }
        self.observation_spaces = {agent: spaces_of(env.interface)[0] for agent in self._entries}
        self.state_space = env.observation_space
        self.render_mode = env.render_mode
        self.metadata = {**self.metadata, "render_modes": env.metadata["render_modes"]}
        self._observation: Singles | None = None

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Start a drawn episode, or the one in `options["episode"]`."""
        # PettingZoo's API test passes this key, and any other that is unknown is still refused.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        self._observation, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._for_all(self._observation), self._for_all(info)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Dispatch one step. A refused action leaves the state as it was."""
        if not self.agents:
            raise ResetNeeded("no episode is running. Call reset() first.")
        outcome = self._env.step(self._joined(actions))
        self._observation = outcome[0]
        if outcome[2] or outcome[3]:
            self.agents = []
        return tuple(self._for_all(each) for each in outcome)

    def state(self) -> Singles:
        """The observation that all agents share, for a central critic."""
        if self._observation is None:
            raise ResetNeeded("there is no state yet. Call reset() first.")
        return self._observation.copy()

    def render(self) -> Any:
        return self._env.render()

    def _for_all(self, value: Any) -> ByAgent:
        """Each agent's own copy, since wrappers edit them in place."""
        return {agent: copy.deepcopy(value) for agent in self.possible_agents}

    def _known(self, agent: str) -> str:
        if agent not in self._entries:
            raise HubError(f"there is no agent '{agent}'. {suggest(agent, self._entries)}")
        return agent

    def _joined(self, actions: Mapping[str, Any]) -> Any:
        if not isinstance(actions, Mapping):
            raise HubError(f"actions must be a dictionary by agent, not {reprlib.repr(actions)}.")
        for agent in actions:
            self._known(agent)
        joined = np.empty(len(self._env.action_names))
        for agent, entries in self._entries.items():
            if agent not in actions:
                raise HubError(f"there is no action for the agent '{agent}'. No step was taken.")
            try:
                joined[entries] = np.asarray(actions[agent], dtype=float).reshape(len(entries))
            except (TypeError, ValueError):
                raise HubError(
                    f"the action of '{agent}' must have one number for each of: "
                    f"{', '.join(self.action_names[agent])}. It is {reprlib.repr(actions[agent])}. "
                    "No step was taken."
                ) from None
        return joined
