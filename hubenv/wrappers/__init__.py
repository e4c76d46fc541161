"""Wrappers that put a hub's actions and rewards in the form that an algorithm expects.

It imports up to `envs`.
"""

from hubenv.wrappers.discrete import DiscreteActions, VectorDiscreteActions
from hubenv.wrappers.objectives import ConstraintCost, MultiObjective

__all__ = ["ConstraintCost", "DiscreteActions", "MultiObjective", "VectorDiscreteActions"]
