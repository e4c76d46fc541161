"""Model predictive control: the oracle, solved again in each step on what is observed."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub
from hubenv.kernel.run import LEFT, ROW
from hubenv.model.blocks import Lever, Model
from hubenv.outlook import Outlook, read_outlook
from hubenv.quantities import Array
from hubenv.reserves import most_bought
from hubenv.scaling import interface_of
from hubenv.simulator import Simulator
from hubenv.threads import cores
from hubenv_agents.forecast_errors import ForecastErrors
from hubenv_oracle.horizon import Horizon, programme_for
from hubenv_oracle.plan import set_points
from hubenv_oracle.replay import encode
from hubenv_oracle.search import search
from hubenv_oracle.window import window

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
        with ThreadPoolExecutor(min(cores(), len(outlooks), 4)) as pool:
            wanted = list(pool.map(self._set_points, outlooks))
        actions = self._actions(outlooks, wanted)
        return actions if rows.ndim > 1 else actions[0]

    def _set_points(self, outlook: Outlook) -> Array:
        hub = self._hub
        futures = [outlook.episode]
        if self._errors:
            futures = self._errors.scenarios(outlook, self._scenarios)
        models = [hub.model([future]) for future in futures]
        rows = self._rows(models[0], outlook.step)
        parts = [window(model, rows, outlook.state) for model in models]
        programme = programme_for(parts[0], hub.prices)
        first, *others = horizons = [Horizon(part, hub.prices, programme) for part in parts]
        for other in others:
            ours, theirs = (np.array([v[0] for v in h.flows.values()]) for h in (first, other))
            programme.rows([(ours, 1.0), (theirs, -1.0)], 0.0, 0.0)
        if not self._perfect and any(c.lever == Lever.ALLOWANCE for c in models[0].controls):
            forecast = hub.model([outlook.episode]) if self._errors else models[0]
            self._keep_reserves(first, forecast, outlook.step)
        x = search(horizons).x
        return np.full(len(parts[0].controls), np.nan) if x is None else set_points(first, x)[0]

    def _rows(self, model: Model, step: int) -> slice:
        timeline = model.timeline
        hours = max(PERFECT_HOURS if self._perfect else PLANNED_HOURS, _slowest_cycles(model))
        last = min(step + round(hours / timeline.step_hours), timeline.rows - 1)
        return slice(step, last + int(timeline.days.left[last]) + 1)

    def _keep_reserves(self, horizon: Horizon, model: Model, step: int) -> None:
        """A plan uses a daily cap to the last kWh, which a forecast's error would punish."""
        levels = {stock.name: level for stock, level in horizon.levels.items()}
        for stock, most in most_bought(self._hub, model).items():
            if np.isfinite(most[step]):
                over = horizon.programme.variables(1, cost=self._hub.prices.missed)
                terms = [(levels[stock.name][:1], 1.0), (over, -1.0)]
                horizon.programme.rows(terms, high=float(most[step]))

    def _actions(self, outlooks: list[Outlook], wanted: list[Array]) -> NDArray[np.float32]:
        """What an entry of the action stands for depends on the step and the state."""
        episodes = [each.episode for each in outlooks]
        plain = interface_of(self._hub, lookahead_hours=0)
        simulator = Simulator(self._hub, episodes, plain, len(episodes), detail=False)
        levers = np.array(simulator.tables.levers)
        actions = np.zeros((len(episodes), len(plain.actions)), dtype=np.float32)
        for i, outlook in enumerate(outlooks if len(levers) else []):
            simulator.cursors[i, [ROW, LEFT]] = simulator.tables.spans[i, 0] + outlook.step, 1
            simulator.states[i] = outlook.state
            if not np.isnan(wanted[i]).any():  # Without a plan, it idles for a step.
                actions[i] = encode(wanted[i], simulator.action_spans(i), levers)
        return actions


def _slowest_cycles(model: Model) -> float:
    """The hours in which every store can cycle twice. A shorter plan would hold it back."""
    steps = [
        np.max(stock.capacity) / np.max(moved)
        for stock in model.stocks
        if stock.outflow is not None
        for moved in (stock.gain * stock.inflow.high, stock.drain * stock.outflow.high)
        if np.any(moved)
    ]
    return min(4 * float(max(steps, default=0.0)) * model.timeline.step_hours, MOST_HOURS)
