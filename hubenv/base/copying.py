"""Deep copies that share what never changes, so that a search can afford one for each node."""

import copy
from typing import Any, TypeVar

T = TypeVar("T")


def copy_sharing(original: T, memo: dict[int, Any], *shared: str) -> T:
    """A deep copy, but for the attributes named in `shared`."""
    twin = memo[id(original)] = object.__new__(type(original))
    for name, value in vars(original).items():
        vars(twin)[name] = value if name in shared else copy.deepcopy(value, memo)
    return twin
