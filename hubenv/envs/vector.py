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
from hubenv.envs.spaces import checked_action, checked_options, spaces_of
from hubenv.hub.loading import HubSource
from hubenv.kernel.layout import Autoreset
from hubenv.model.episodes import Episode
from hubenv.model.totals import COST, TOTALS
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
    that of the step just taken, and `info["final_obs"]` holds the ended episodes' last
    observations. `threads` share the copies out, and change no result.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012  (Gymnasium's convention)
        "render_modes": [],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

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
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise HubError(f"num_envs must be a whole number from 1, but is {num_envs!r}.")
        limits.at_most(limits.ENVIRONMENTS, int(num_envs), "environments", key="num_envs")
        self.num_envs = int(num_envs)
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
        """
        options = checked_options(options, "episode", "state", "reset_mask")
        episodes, states = (self._for_each(key, options.get(key)) for key in ("episode", "state"))
        mask = options.get("reset_mask", True)
        self._for_each("seed", seed), self._for_each("reset_mask", mask)
        if not (self.simulator.started or np.all(mask)):
            raise ResetNeeded("reset every environment before resetting some.")
        return self._start(lambda: self._seed(seed, mask), episodes, states, mask), {}

    def get_state(self) -> tuple[State, ...]:
        """Each copy's `State`."""
        return tuple(self._states())

    def set_state(self, state: State | Sequence[State]) -> Singles:
        """Continue exactly from a state for each copy, and return the observations.

        One state puts all copies there, and each keeps its own stream of later episodes.
        """
        states = self._for_each("state", state) or [state] * self.num_envs
        own_streams = isinstance(state, State)
        observations = self.simulator.set_states(states, streams=not own_streams)
        if not (own_streams or any(each._stream is None for each in states)):
            self._seeded = True
        self._seed(None, True)
        return observations

    def _for_each(self, name: str, given: Any) -> list[Any] | None:
        if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray):
            return None if given is None else [given] * self.num_envs
        if len(given) != self.num_envs:
            raise HubError(f"{name} has {len(given)} values for {self.num_envs} environments.")
        return list(given)

    def _seed(self, seed: int | Sequence[int | None] | None, mask: Any) -> None:
        if seed is None and not self._seeded:
            seed = int(self.np_random.integers(2**62))
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        if seed is not None:
            fresh = self.np_random.integers(2**62, size=self.num_envs)
            seeds = [new if each is None else each for each, new in zip(seed, fresh, strict=True)]
            self.simulator.seed(seeds, mask)
            self._seeded = True

    def step(self, actions: Singles) -> tuple[Singles, Batch, Batch, Batch, dict[str, Any]]:
        """Dispatch one step in every copy. A refused action leaves every state as it was."""
        simulator = self.simulator
        if not simulator.started or (simulator.autoreset == Autoreset.NEVER and simulator.ended):
            raise ResetNeeded("an environment has no episode running. Call reset() first.")
        checked = checked_action(actions, (self.num_envs, len(self.action_names)), self.interface)
        observations, results, ended, finals = simulator.step(checked)
        terminated, stepped = ended == 1, ended >= 0
        info = _columns(TOTALS, results, stepped)
        if simulator.detail:
            for part, (names, place) in simulator.parts.items():
                info |= {part: _columns(names, results[:, place], stepped), f"_{part}": stepped}
        if simulator.autoreset == Autoreset.SAME_STEP and terminated.any():
            info |= {"final_obs": finals, "_final_obs": terminated.copy()}
        return observations, -results[:, COST], terminated, np.zeros_like(terminated), info


def _columns(names: Sequence[str], values: Batch, present: Batch) -> dict[str, Any]:
    """Gymnasium's form for a batch of infos: an array for each key, and a mask for each."""
    return dict(zip(names, values.T, strict=False)) | {f"_{name}": present for name in names}
