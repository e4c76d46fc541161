"""Model predictive control: plan over a horizon on forecasts, and take the plan's first step.

- Present deviations: How long a series stays off its expected value is fitted on the training
  split, if there is one.
- Stages: In a horizon of over 100 steps, the near ones stand alone and the rest are merged into
  hours, and after 72 hours into blocks of six.
- On/off choices: Kept for 24 hours by a branch and bound of about 70 solves on the live program (30
  with the planner's scenarios), and relaxed after that. Relaxing them sooner turns a unit's fixed
  charge into a wrong marginal price. `mpc-perfect` also uses HiGHS's branch and cut.
- Ties: Equal prices decide much of a flat tariff. It buys and sells as late as it can, and so
  stores PV first and discharges first. A converter that saves purchases, such as a CHP unit, uses
  its spare power as early as it can.
- End targets: Where only converters can refill a store, and not always at its full power, it plans
  for 10% more demand in an episode's last three hours.
- Daily caps: Like value mode, it keeps back enough for a hard day.
"""

import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub
from hubenv.base.arrays import Array
from hubenv.model.blocks import Lever, Model
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.observed_outlook import OutlookReader
from hubenv.simulation.outlook import Outlook
from hubenv.simulation.reserves import most_bought
from hubenv.simulation.set_points import encode
from hubenv_agents.baselines.end_guard import guarded_series, with_margin
from hubenv_agents.baselines.forecast_errors import ForecastErrors
from hubenv_agents.baselines.persistence import corrected, fading_gains
from hubenv_agents.baselines.spans import Spans
from hubenv_oracle.rolling.branching import Effort
from hubenv_oracle.rolling.controller import Controller
from hubenv_oracle.rolling.links import EndValue
from hubenv_oracle.rolling.template import Template

PLANNED_HOURS = 48
PERFECT_HOURS = 168
MOST_HOURS = 672


class MPC:
    """With `scenarios`, it plans for that many futures at once, with a common first step."""

    batched = True
    exact_hours, effort = 24.0, Effort(dive=50, search=70)

    def __init__(
        self, hub: Hub, *, perfect: bool = False, scenarios: int = 0, **env_options: Any
    ) -> None:
        self.env_options: dict[str, Any] = {"action_mode": "power", **env_options}
        if perfect:
            self.env_options |= {"forecast": "perfect", "lookahead_hours": PERFECT_HOURS}
            self.exact_hours, self.effort = PERFECT_HOURS, Effort(dive=300, search=300, cuts=True)
        self.interface = interface_of(hub, **self.env_options)
        self._hub, self._scenarios = hub, scenarios
        self._errors = hub.remember(ForecastErrors) if scenarios else None
        self._template = template = hub.remember(Template)
        self._levers = np.array([each.lever for each in template.model.controls], dtype=np.int64)
        self._capped = not perfect and Lever.ALLOWANCE in self._levers
        least = PERFECT_HOURS if perfect else PLANNED_HOURS
        self.horizon_hours = max(least, _slowest_cycles(template.model))
        self._local = threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_local"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=threading.local())

    @property
    def failures(self) -> int:
        """How many steps this thread has left idle because the solver found no plan."""
        return getattr(self._local, "failures", 0)

    @property
    def _controller(self) -> Controller:
        if not hasattr(self._local, "controller"):
            self._local.controller = Controller(
                self._hub, exact_hours=self.exact_hours, effort=self.effort
            )
        controller: Controller = self._local.controller
        return controller

    @cached_property
    def _reader(self) -> OutlookReader:
        return OutlookReader(self._hub, self.interface)

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        rows = np.asarray(observation)
        outlooks = [self._reader.read(row, self.horizon_hours) for row in np.atleast_2d(rows)]
        actions = self.act_on_outlooks(outlooks)
        return actions if rows.ndim > 1 else actions[0]

    def act_on_outlooks(self, outlooks: list[Outlook]) -> NDArray[np.float32]:
        """An action for each."""
        actions = np.zeros((len(outlooks), len(self.interface.actions)), dtype=np.float32)
        for i, outlook in enumerate(outlooks):
            if len(self._levers) and outlook.step < outlook.episode.steps:
                actions[i] = self._act(outlook)
        return actions

    def _act(self, outlook: Outlook) -> NDArray[np.float32] | float:
        controller, steps = self._controller, outlook.episode.steps
        model = self._model(outlook)
        end = min(outlook.step + round(self.horizon_hours * 60 / self._hub.step_minutes), steps)
        wanted = controller.set_points(
            model,
            outlook,
            end,
            ends={} if outlook.ends and end == steps else self._ends(outlook, end),
            ceilings=self._reserves(outlook),
            peaks=self._peaks(outlook, model),
        )
        if wanted is None:
            self._local.failures = self.failures + 1
            return 0.0
        return encode(wanted, self._spans(outlook, model), self._levers)

    def _model(self, outlook: Outlook) -> Model:
        """The futures to plan for."""
        if self._errors is not None:
            return self._controller.declare(self._errors.scenarios(outlook, self._scenarios))
        ahead, hub = outlook.ahead, self._hub
        if (gains := hub.remember(fading_gains)) is not None:
            ahead = corrected(outlook, gains)
        if outlook.ends and hub.remember(guarded_series).any():
            ahead = with_margin(hub, ahead, outlook.known)
        return self._controller.declare(
            [outlook.episode if ahead is outlook.ahead else outlook.supposing(ahead)]
        )

    def _ends(self, outlook: Outlook, end: int) -> dict[str, EndValue]:
        """Before the episode's end, a plan leaves each store as full as it is now."""
        stores = self._template.model.stores
        return {s.name: EndValue(outlook[s.name], self._hub.prices.highest, 0.0) for s in stores}

    def _peaks(self, outlook: Outlook, model: Model) -> dict[str, float]:
        """The peak that each demand charge will have anyway, where that is known."""
        return {}

    def _reserves(self, outlook: Outlook) -> dict[str, float]:
        """A plan would use a daily cap to the last kWh, which a forecast's error would punish."""
        if not self._capped:
            return {}
        most = most_bought(self._hub, self._hub.model([outlook.episode]))
        return {
            stock.name: max(kwh[outlook.step], outlook[stock.name]) for stock, kwh in most.items()
        }

    def _spans(self, outlook: Outlook, model: Model) -> Array:
        if outlook.spans:
            return outlook.spans()
        if not hasattr(self._local, "spans"):
            self._local.spans = Spans(self._hub, self._template.model)
        spans: Array = self._local.spans(outlook, model)
        return spans


def _slowest_cycles(model: Model) -> float:
    """The hours in which every store can cycle twice. A shorter plan would hold it back."""
    steps = [
        np.max(stock.capacity) / np.max(moved)
        for stock in model.stores
        if stock.outflow is not None
        for moved in (stock.gain * stock.inflow.high, stock.drain * stock.outflow.high)
        if np.any(moved)
    ]
    return min(4 * float(max(steps, default=0.0)) * model.timeline.step_hours, MOST_HOURS)
