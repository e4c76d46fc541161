"""Wrappers that put a hub's observations, actions and rewards in the form an algorithm expects.

It imports up to `envs`.
"""

from hubenv.wrappers.dictionary import DictObservations, VectorDictObservations
from hubenv.wrappers.discrete import DiscreteActions, VectorDiscreteActions
from hubenv.wrappers.objectives import ConstraintCost, MultiObjective, VectorConstraintCost

__all__ = [
    "ConstraintCost",
    "DictObservations",
    "DiscreteActions",
    "MultiObjective",
    "VectorConstraintCost",
    "VectorDictObservations",
    "VectorDiscreteActions",
]
