"""Model predictive control: the oracle, solved again in each step on what is observed."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubVectorEnv, State
from hubenv.base.arrays import Array
from hubenv.base.threads import cores, map_in_threads
from hubenv.model.blocks import Lever, Model
from hubenv.model.excerpt import excerpt
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.outlook import read_outlook
from hubenv.simulation.reserves import most_bought
from hubenv_agents.baselines.forecast_errors import ForecastErrors
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.search import search
from hubenv_oracle.planning.plan import set_points

PLANNED_HOURS = 36
"""A plan runs to the first midnight this far ahead, or to the episode's end."""
PERFECT_HOURS = 168
MOST_HOURS = 672


class MPC:
    """Plans to the end of its horizon, and asks for the plan's first step.

    With `scenarios`, it plans for that many futures at once, with a common first step.
    """

    batched = True

    def __init__(self, hub: Hub, *, perfect: bool = False, scenarios: int = 0) -> None:
        self.env_options: dict[str, Any] = {"action_mode": "power"}
        if perfect:
            self.env_options |= {"forecast": "perfect", "lookahead_hours": PERFECT_HOURS}
        self.interface = interface_of(hub, **self.env_options)
        self._hub, self._perfect, self._scenarios = hub, perfect, scenarios
        self._errors = hub.remember(ForecastErrors) if scenarios else None

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        rows = np.asarray(observation)
        outlooks = [read_outlook(self._hub, self.interface, row) for row in np.atleast_2d(rows)]
        actions = self.act_on_outlooks(outlooks)
        return actions if rows.ndim > 1 else actions[0]

    def act_on_outlooks(self, outlooks: list[State]) -> NDArray[np.float32]:
        """An action for each state, whose episode holds the forecasts."""
        plans = map_in_threads(self._set_points, outlooks, min(cores(), 4))
        # What an entry of the action stands for depends on the step and the state.
        episodes = [each.episode for each in outlooks]
        envs = HubVectorEnv(len(outlooks), self._hub, episodes=episodes, lookahead_hours=0)
        envs.set_state(outlooks)
        actions = np.zeros((len(outlooks), len(envs.action_names)), dtype=np.float32)
        for i, wanted in enumerate(plans):
            if len(wanted):  # Without a plan, it idles for a step.
                actions[i] = envs.simulator.action_for(wanted, i)
        return actions

    def _set_points(self, outlook: State) -> Array:
        hub = self._hub
        if outlook.step == outlook.episode.steps:
            return np.empty(0)
        futures = [outlook.episode]
        if self._errors:
            futures = self._errors.scenarios(outlook, self._scenarios)
        models = [hub.model([future]) for future in futures]
        end = self._end(models[0], outlook.step)
        parts = [excerpt(model, outlook, outlook.step, end) for model in models]
        program = program_for(parts[0], hub.prices)
        first, *others = horizons = [Horizon(part, hub.prices, program) for part in parts]
        for other in others:
            ours, theirs = (np.array([v[0] for v in h.flows.values()]) for h in (first, other))
            program.rows([(ours, 1.0), (theirs, -1.0)], 0.0, 0.0)
        if not self._perfect and any(c.lever == Lever.ALLOWANCE for c in models[0].controls):
            forecast = hub.model([outlook.episode]) if self._errors else models[0]
            self._keep_reserves(first, forecast, outlook.step)
        x = search(horizons).x
        return np.empty(0) if x is None else set_points(first, x)[0]

    def _end(self, model: Model, step: int) -> int:
        timeline = model.timeline
        hours = max(PERFECT_HOURS if self._perfect else PLANNED_HOURS, _slowest_cycles(model))
        last = min(step + round(hours / timeline.step_hours), timeline.rows - 1)
        return last + int(timeline.days.left[last]) + 1

    def _keep_reserves(self, horizon: Horizon, model: Model, step: int) -> None:
        """A plan uses a daily cap to the last kWh, which a forecast's error would punish."""
        levels = {stock.name: level for stock, level in horizon.levels.items()}
        for stock, most in most_bought(self._hub, model).items():
            if np.isfinite(most[step]):
                over = horizon.program.variables(1, cost=self._hub.prices.missed)
                terms = [(levels[stock.name][:1], 1.0), (over, -1.0)]
                horizon.program.rows(terms, high=float(most[step]))


def _slowest_cycles(model: Model) -> float:
    """The hours in which every store can cycle twice. A shorter plan would hold it back."""
    steps = [
        np.max(stock.capacity) / np.max(moved)
        for stock in model.stocks
        if stock.outflow is not None and not (stock.band or stock.handover)
        for moved in (stock.gain * stock.inflow.high, stock.drain * stock.outflow.high)
        if np.any(moved)
    ]
    return min(4 * float(max(steps, default=0.0)) * model.timeline.step_hours, MOST_HOURS)
