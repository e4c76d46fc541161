"""The native vector environment: many copies of a hub stepped in one call to the kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from hubenv.base import limits
from hubenv.base.arrays import Singles
from hubenv.base.errors import HubError, suggest
from hubenv.base.threads import checked_threads
from hubenv.envs.base import EnvBase
from hubenv.envs.spaces import (
    checked_action,
    checked_mask,
    checked_options,
    checked_seed,
    spaces_of,
)
from hubenv.hub.loading import HubSource
from hubenv.kernel.layout import Autoreset
from hubenv.model.episodes import Episode
from hubenv.model.totals import COST, TERMINATED, TOTALS, TRUNCATED
from hubenv.observation.interface import ActionMode, Forecast
from hubenv.simulation.state import State

Batch = NDArray[Any]

_AUTORESET = {
    AutoresetMode.NEXT_STEP: Autoreset.NEXT_STEP,
    AutoresetMode.SAME_STEP: Autoreset.SAME_STEP,
    AutoresetMode.DISABLED: Autoreset.NEVER,
}


class HubVectorEnv(EnvBase, VectorEnv[Singles, Singles, Batch]):
    """`num_envs` copies of `HubEnv`, with its arguments. `gymnasium.make_vec` makes one.

    After `reset(seed=s)`, copy `i` runs exactly as a `HubEnv` after `reset(seed=s + i)`.
    `info` holds arrays, and has the detail only if asked. With `SAME_STEP`, a step's `info` is
    that of the step just taken, and `final_obs` and `final_info` are those of the episodes that
    ended. `max_episode_steps` truncates as Gymnasium's `TimeLimit` does. `threads` share the
    copies out, and change no result.

    `autoreset_mode` is any of Gymnasium's three, by default `"NextStep"`. `final_obs` is one array,
    with zeros where no episode ended. `max_episode_steps` counts from a copy's `reset` or
    `set_state`. With several threads, a step cut short by Ctrl-C needs a `reset`. It does not
    render.

    `seed`, `options["episode"]` and `options["state"]` may be lists with an entry for each copy,
    where `None` leaves that copy as it would be without. Here and in `HubEnv`, assigning
    `np_random` seeds all later draws from it.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012  (Gymnasium's convention)
        "render_modes": [],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    _SEEDS = 2**62

    def __init__(
        self,
        num_envs: int,
        hub: HubSource,
        split: str = "train",
        *,
        episodes: Sequence[Episode] | None = None,
        action_mode: ActionMode = "power",
        lookahead_hours: float = 24,
        forecast: Forecast = "past",
        detail: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        render_mode: None = None,
        firm: bool = False,
        max_episode_steps: int | None = None,
        indexed: bool = False,
        slices: int | None = None,
        summary: bool = False,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise HubError(f"num_envs must be a whole number from 1, but is {num_envs!r}.")
        limits.at_most(limits.ENVIRONMENTS, int(num_envs), "environments", key="num_envs")
        self.num_envs = int(num_envs)
        self._limit = None if max_episode_steps == -1 else max_episode_steps  # As in `make`.
        if not (
            self._limit is None or (isinstance(self._limit, int | np.integer) and self._limit > 0)
        ):
            raise HubError(f"max_episode_steps must be a whole number from 1, not {self._limit!r}.")
        self._elapsed = np.zeros(self.num_envs, dtype=np.int64)
        if render_mode is not None:
            raise HubError("the vector environment does not render. Use gymnasium.make for video.")
        if autoreset_mode not in (*AutoresetMode, *(modes := [m.value for m in AutoresetMode])):
            hint = suggest(str(autoreset_mode), modes)
            raise HubError(f"there is no autoreset_mode {autoreset_mode!r}. {hint}")
        self.autoreset_mode = mode = AutoresetMode(autoreset_mode)  # TorchRL reads the attribute.
        self.metadata = {**self.metadata, "autoreset_mode": mode}
        self._open(
            hub,
            action_mode=action_mode,
            lookahead_hours=lookahead_hours,
            forecast=forecast,
            firm=firm,
            indexed=indexed,
            slices=slices,
            summary=summary,
        )
        limits.at_most(
            limits.BATCH_OBSERVATIONS,
            self.num_envs * len(self.interface.observations),
            "entries in the observations of all environments",
            "Take fewer, or lower lookahead_hours.",
            key="num_envs",
        )
        self.single_observation_space, self.single_action_space = spaces_of(self.interface)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._simulate(
            split,
            episodes,
            size=self.num_envs,
            detail=detail,
            autoreset=_AUTORESET[mode],
            threads=checked_threads(threads),
        )

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Singles, dict[str, Any]]:
        """Start every copy, or those in `options["reset_mask"]`.

        `options["episode"]` and `options["state"]` are one for all copies, or a list of one each.
        In such a list, and in one of seeds, None leaves that copy as it would be without.
        """
        options = checked_options(options, "episode", "state", "reset_mask")
        episodes, states = (self._for_each(key, options.get(key)) for key in ("episode", "state"))
        mask = checked_mask(self._for_each("reset_mask", options.get("reset_mask")))
        if isinstance(seed, Sequence | np.ndarray):
            seed = [checked_seed(each) for each in self._for_each("seed", seed) or ()]
        else:
            seed = checked_seed(seed)
        if not (self.simulator.started or np.all(mask)):
            raise ResetNeeded("reset every environment before resetting some.")
        return self._begun(self._start(seed, episodes, states, mask), mask), {}

    def get_state(self) -> tuple[State, ...]:
        """Each copy's `State`."""
        return tuple(self._states())

    def set_state(self, state: State | Sequence[State]) -> Singles:
        """Continue exactly from a state for each copy, and return the observations.

        One state puts all copies there, and each keeps its own stream of later episodes.
        """
        states = self._for_each("state", state) or [state] * self.num_envs
        return self._begun(self._continue(states, streams=not isinstance(state, State)), True)

    def _begun(self, observations: Singles, mask: Any) -> Singles:
        self._elapsed[mask] = 0
        if self.simulator.autoreset == Autoreset.SAME_STEP and self.simulator.ended:
            # No step of this mode only resets, so a state at its episode's end moves on now.
            ended = [each.step == each.episode.steps for each in self.get_state()]
            return self.simulator.reset(None, ended)
        return observations

    def _for_each(self, name: str, given: Any) -> list[Any] | None:
        if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray):
            return None if given is None else [given] * self.num_envs
        if len(given) != self.num_envs:
            raise HubError(f"{name} has {len(given)} values for {self.num_envs} environments.")
        return list(given)

    def step(self, actions: Singles) -> tuple[Singles, Batch, Batch, Batch, dict[str, Any]]:
        """Dispatch one step in every copy. A refused action leaves every state as it was."""
        simulator = self.simulator
        if not simulator.started or (
            simulator.autoreset == Autoreset.NEVER
            and (simulator.ended or (self._limit and self._limit in self._elapsed))
        ):
            raise ResetNeeded("an environment has no episode running. Call reset() first.")
        checked = checked_action(actions, (self.num_envs, len(self.action_names)), self.interface)
        step = simulator.step(checked)
        truncated = self._truncate(*step) if self._limit else np.zeros(self.num_envs, dtype=bool)
        observations, results, ended, finals = step
        terminated = ended == TERMINATED
        truncated |= ended == TRUNCATED
        info = self._info(results, ended >= 0)
        if simulator.autoreset == Autoreset.SAME_STEP and (over := terminated | truncated).any():
            last = self._info(np.where(over[:, np.newaxis], results, 0.0), over.copy())
            info |= {"final_obs": finals, "_final_obs": over}
            info |= {"final_info": last, "_final_info": over.copy()}
        return observations, -results[:, COST], terminated, truncated, info

    def _truncate(
        self, observations: Singles, results: Batch, ended: Batch, finals: Singles
    ) -> Batch:
        """Apply `max_episode_steps` to a step's arrays, in place. Return which copies it cut."""
        simulator, elapsed = self.simulator, self._elapsed
        # The step after a cut only resets, so what the kernel did in it is dropped.
        restart = (elapsed == self._limit) & (ended >= 0)
        results[restart], ended[restart] = 0.0, -1
        elapsed[:] = np.where(ended < 0, 0, elapsed + 1)
        truncated: Batch = elapsed == self._limit
        if simulator.autoreset == Autoreset.SAME_STEP:
            restart = truncated & (ended == 0)
            finals[restart] = observations[restart]
            elapsed[truncated | (ended > 0)] = 0
        if restart.any():
            observations[:] = simulator.reset(None, restart)
        return truncated

    def _info(self, results: Batch, present: Batch) -> dict[str, Any]:
        info = _columns(TOTALS, results, present)
        if self.simulator.detail:
            for part, (names, place) in self.simulator.parts.items():
                info |= {part: _columns(names, results[:, place], present), f"_{part}": present}
        return info


def _columns(names: Sequence[str], values: Batch, present: Batch) -> dict[str, Any]:
    """Gymnasium's form for a batch of infos: an array for each key, and a mask for each."""
    return dict(zip(names, values.T, strict=False)) | {f"_{name}": present for name in names}
