"""The perfect-foresight optimum of a hub, and a policy's regret against it."""

from hubenv_oracle.comparison import compare
from hubenv_oracle.factors import Moments
from hubenv_oracle.hindsight import hindsight
from hubenv_oracle.pareto import fuzzy_choice, pareto_front
from hubenv_oracle.plan import Plan, solve, solve_all
from hubenv_oracle.point_estimate import monte_carlo, point_estimate
from hubenv_oracle.rollouts import rollout
from hubenv_oracle.scenarios import solve_scenarios
from hubenv_oracle.score import Score, evaluate
from hubenv_oracle.tidy import tidy_schedules, tidy_scores

__all__ = [
    "Moments",
    "Plan",
    "Score",
    "compare",
    "evaluate",
    "fuzzy_choice",
    "hindsight",
    "monte_carlo",
    "pareto_front",
    "point_estimate",
    "rollout",
    "solve",
    "solve_all",
    "solve_scenarios",
    "tidy_schedules",
    "tidy_scores",
]
