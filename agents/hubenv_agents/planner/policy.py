"""The planner: MPC on learned forecasts, scenarios and end values."""

from hubenv import Hub
from hubenv.model.blocks import Model
from hubenv.model.timeline import DAY_MINUTES
from hubenv.simulation.outlook import Outlook
from hubenv_agents.baselines.mpc import MPC
from hubenv_agents.planner.end_values import EndValues
from hubenv_agents.planner.forecaster import Forecaster
from hubenv_agents.planner.from_the_past import expected_peaks, with_cars_to_come
from hubenv_oracle.rolling.branching import Effort
from hubenv_oracle.rolling.links import EndValue

LOOKAHEAD_HOURS = 48


class Planner(MPC):
    """Plans for `scenarios` futures at once, with a common first step."""

    def __init__(
        self, hub: Hub, forecaster: Forecaster, end_values: EndValues, *, scenarios: int
    ) -> None:
        super().__init__(hub, lookahead_hours=LOOKAHEAD_HOURS)
        self.forecaster, self.end_values = forecaster, end_values
        self.scenarios = scenarios
        if scenarios > 1:  # Each solve takes longer.
            self.effort = Effort(dive=30, search=30)
        self._peak_days: dict[object, dict[str, float]] = {}

    def _model(self, outlook: Outlook) -> Model:
        day = DAY_MINUTES // self._hub.step_minutes
        ahead = self.forecaster.futures(outlook, day, self.scenarios)
        futures = [outlook.supposing(each) for each in ahead]
        return self._controller.declare(with_cars_to_come(self._hub, outlook, futures))

    def _ends(self, outlook: Outlook, end: int) -> dict[str, EndValue]:
        return self.end_values.at(self._hub, self._template.model.stores, outlook, end)

    def _peaks(self, outlook: Outlook, model: Model) -> dict[str, float]:
        horizon = round(self.horizon_hours * 60 / self._hub.step_minutes)
        return expected_peaks(self._hub, self._controller, outlook, model, horizon, self._peak_days)
