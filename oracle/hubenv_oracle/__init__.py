"""The perfect-foresight optimum of a hub, and a policy's regret against it."""

from hubenv_oracle.analysis.factors import Moments
from hubenv_oracle.analysis.pareto import fuzzy_choice, pareto_front
from hubenv_oracle.analysis.point_estimate import monte_carlo, point_estimate
from hubenv_oracle.analysis.scenarios import solve_scenarios
from hubenv_oracle.planning.plan import Plan, solve, solve_all
from hubenv_oracle.scoring.comparison import compare
from hubenv_oracle.scoring.hindsight import hindsight
from hubenv_oracle.scoring.rollouts import rollout
from hubenv_oracle.scoring.score import Score, evaluate
from hubenv_oracle.scoring.tidy import tidy_schedules, tidy_scores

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
