"""The environment as a function that PyTorch can differentiate."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from gymnasium.error import ResetNeeded
from torch import Tensor

from hubenv import Episode, HubError, HubVectorEnv
from hubenv.base.arrays import Singles
from hubenv.envs.spaces import checked_action
from hubenv.hub.loading import HubSource
from hubenv.observation.entries import BOUND
from hubenv.observation.interface import Forecast
from hubenv.observation.scaling import scaling_of


class DifferentiableEnv:
    """`num_envs` copies of a hub in power mode, whose steps PyTorch can backpropagate through.

    Draws, costs, states and observations are those of `HubVectorEnv` with the same arguments.
    Costs, `state` and the state's entries of the observation carry the exact slopes of the
    dispatch, with its on/off choices held, to earlier actions and to the first state.
    Observations and costs are CPU tensors of `dtype`. No copy resets by itself.

    - `dtype=`: `torch.float32` or `torch.float64`, for observations and costs. They are on the CPU,
      and the step is always in float64.
    - `reset(seed=, episodes=, state=)`: Starts every copy and returns the observations. `episodes`
      is one, or one for each copy. `state` has numbers or tensors by name.
    - `step(actions)`: Returns the observations, the costs, and which episodes are over. A copy that
      is over keeps its state and costs 0 until `reset`.
    - `state`: A float64 tensor with a row for each copy, and a column for each of `state_names`.
    - `detach()`: Cuts the gradients to earlier steps and returns the observations, for learning
      from a long run in parts.

    For the slope in the first state, pass a tensor that requires a gradient:
    `reset(state={"battery.level_kwh": level})`. The gradient has these limits.

    - There is none where a unit or a task is switched, or a tier is crossed: these are jumps. Train
      such entries by imitation or a score-function term.
    - It is 0 in a request that is cut back, as when an empty store is asked to discharge. A network
      can get stuck there, so add noise to the actions or vary the first state.
    - It is 0 in an entry beyond -1 or 1.
    - At an entry of exactly 0, a store's is that of charging, or of discharging if it cannot
      charge. It is 0 for a demand charge or a unit's set point, which 0 leaves to the dispatch.
    - At a kink of the cost it is that of one side, entry by entry.
    - Where a penalty is paid it is as steep as the penalty, so clip the gradient's norm.
    - Energy that is left at a training window's end has no value. Add your own value of `env.state`
      to the loss.

    Only first derivatives are exact. There are none in prices, loads or sizes, though shadow prices
    give the cost's slope in demand. Each step keeps a dense Jacobian for each copy, so memory grows
    with the square of the state's size.
    """

    def __init__(
        self,
        num_envs: int,
        hub: HubSource,
        split: str = "train",
        *,
        episodes: Sequence[Episode] | None = None,
        lookahead_hours: float = 24,
        forecast: Forecast = "past",
        dtype: torch.dtype = torch.float32,
    ) -> None:
        if dtype not in (torch.float32, torch.float64):
            raise HubError(f"dtype must be torch.float32 or torch.float64, not {dtype!r}.")
        self._envs = envs = HubVectorEnv(
            num_envs,
            hub,
            split,
            episodes=episodes,
            lookahead_hours=lookahead_hours,
            forecast=forecast,
            autoreset_mode="Disabled",
        )
        self._dtype, scaling = dtype, scaling_of(envs.hub)
        self.num_envs, self.hub = envs.num_envs, envs.hub
        self.observation_names, self.action_names = envs.observation_names, envs.action_names
        self.state_names = scaling.state_names
        self._offsets = torch.tensor([e.offset for e in scaling.state], dtype=torch.float64)
        self._scales = torch.tensor([e.scale for e in scaling.state], dtype=torch.float64)
        self._present = slice(len(scaling.clock), len(scaling.present))
        self._state: Tensor | None = None

    @property
    def state(self) -> Tensor:
        """By copy, the variables of `state_names` in their own units. It is always float64."""
        return self._started().clone()

    def reset(
        self,
        *,
        seed: int | None = None,
        episodes: Episode | Sequence[Episode] | None = None,
        state: Mapping[str, Tensor | float] | None = None,
    ) -> Tensor:
        """Start every copy on a drawn episode, or on `episodes`, and return the observations.

        `state` has values by name to start from: each is one for all copies, or one for each.
        """
        given = self._by_copy({} if state is None else state)
        rows = zip(*(values.tolist() for values in given.values()), strict=True)
        starts = [dict(zip(given, row, strict=True)) for row in rows] or None
        seen, _ = self._envs.reset(seed=seed, options={"episode": episodes, "state": starts})
        self._state = torch.from_numpy(self._envs.simulator.state_values())
        for name, values in given.items():
            self._state[:, self.state_names.index(name)] += values - values.detach()
        return self._observe(seen)

    def step(self, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Take a step, and return the observations, the costs, and which episodes are over.

        A copy whose episode was over already keeps its state and costs nothing.
        A refused action leaves every state as it was.
        """
        before, simulator = self._started(), self._envs.simulator
        if not simulator.running.any():
            raise ResetNeeded("every episode is over. Call reset() first.")
        actions = _as_doubles(actions, "an action")
        shape = (self.num_envs, len(self.action_names))
        plain = checked_action(actions.detach().numpy(), shape, self._envs.interface)
        seen, taken = simulator.step_with_slopes(plain)
        clipped = torch.where(actions.abs() <= 1, actions, 0.0)
        # The one entry of a hub with nothing to decide has no slope.
        inputs = torch.cat([before, clipped], dim=1)
        slopes = torch.from_numpy(taken.slopes)
        slopes = torch.nn.functional.pad(slopes, (0, inputs.shape[1] - slopes.shape[2]))
        # This is exactly 0, so it adds the kernel's slopes to its values and changes none of them.
        change = (slopes @ (inputs - inputs.detach()).unsqueeze(2)).squeeze(2)
        costs = torch.from_numpy(taken.costs) + change[:, 0]
        self._state = torch.from_numpy(taken.states) + change[:, 1:]
        return self._observe(seen), costs.to(self._dtype), torch.from_numpy(~simulator.running)

    def detach(self) -> Tensor:
        """Cut the gradients to all earlier steps, and return the observations without them."""
        self._state = self._started().detach()
        return self._observe(self._envs.simulator.reset(mask=False))

    def _started(self) -> Tensor:
        if self._state is None:
            raise ResetNeeded("there is no state yet. Call reset() first.")
        return self._state

    def _by_copy(self, state: Mapping[str, Tensor | float]) -> dict[str, Tensor]:
        if not isinstance(state, Mapping):
            raise HubError(f"a state must be a dictionary by name, not {reprlib.repr(state)}.")
        given = {name: _as_doubles(values, f"state['{name}']") for name, values in state.items()}
        for name, values in given.items():
            if values.shape not in ((), (1,), (self.num_envs,)):
                raise HubError(
                    f"state['{name}'] has shape {tuple(values.shape)}. Give one value, or one for "
                    f"each of the {self.num_envs} environments."
                )
        return {name: values.expand(self.num_envs) for name, values in given.items()}

    def _observe(self, seen: Singles) -> Tensor:
        """The kernel's observations, with the entries that depend on the state worked out anew."""
        state = self._started()
        variables, values, weights = map(torch.from_numpy, self._envs.simulator.shown_terms())
        scaled = ((state - self._offsets) / self._scales).clamp(-BOUND, BOUND)
        shown = (values + weights * state[:, variables]).clamp(0.0, BOUND)
        observations = torch.from_numpy(seen).to(self._dtype)
        observations[:, self._present] = torch.cat([scaled, shown], dim=1)
        return observations


def _as_doubles(values: Any, what: str) -> Tensor:
    try:
        return torch.as_tensor(values, dtype=torch.float64, device="cpu")
    except (TypeError, ValueError, RuntimeError):
        raise HubError(f"{what} must be a tensor, but is {reprlib.repr(values)}.") from None
