"""The perfect-foresight optimum of a hub, and a policy's regret against it."""

from hubenv_oracle.plan import Plan, solve, solve_all
from hubenv_oracle.rollouts import rollout
from hubenv_oracle.scenarios import ScenarioResult, WeightedPlans, solve_scenarios
from hubenv_oracle.score import Score, evaluate

__all__ = [
    "Plan",
    "ScenarioResult",
    "Score",
    "WeightedPlans",
    "evaluate",
    "rollout",
    "solve",
    "solve_all",
    "solve_scenarios",
]
