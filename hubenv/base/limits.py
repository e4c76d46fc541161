"""The sizes above which a hub or an environment is refused. `docs/limits.md` states them.

Series files have their own.
"""

from typing import Any

from hubenv.base.errors import KeyedError

HUB_FILE_BYTES = 10_000_000
KEYS = 20_000
NESTING = 64
TEXT_LENGTH = 10_000
LARGEST = 1e15
"""The size of any number."""
SMALLEST = 1e-30
"""A smaller number counts as 0, so that nothing overflows when it divides."""
SPREAD = 1e12
"""When a hub's numbers differ by this factor, a solver that fails is not at fault."""

DEVICES = 400
SERIES = 500
FORMULA_DEPTH = 50
CURVE_POINTS = 1_000
TIMETABLE_RULES = 1_000
PART_LOAD_POINTS = 50

EPISODE_STEPS = 1_000_000
"""Also the length of a list."""
ROWS = 4_000_000
"""The steps of all episodes together."""
NUMBERS = 400_000_000
"""Rows times the numbers that describe one step."""
COEFFICIENTS = 100_000_000
"""Of the oracle's program for one episode."""

OBSERVATIONS = 500_000
ENVIRONMENTS = 2**20
BATCH_OBSERVATIONS = 250_000_000

LIMITS = {
    "balances": 60,
    "flows": 800,
    "entries": 2000,
    "choices": 160,
    "options": 520,
    "bounds": 4000,
    "stocks": 160,
    "switches": 100,
    "peaks": 20,
    "tiers": 200,
    "ramps": 100,
    "controls": 260,
    "terms": 3000,
    "varying": 6000,
}
"""How many of each thing the kernel's record has room for."""

SLICES = 16
"""Of one curve of marginal value."""
HINGES = 24 + SLICES
"""Room for the kinks in one flow's cost."""
STOCK_HINGES, CONTROL_HINGES = 3, 4
"""The most that a stock, and that an entry of the action, puts on each of its flows."""


def at_most(limit: int, count: int, what: str, fix: str = "", *, key: str = "") -> None:
    """Refuse a `count` of `what` that is above its limit."""
    if count > limit:
        problem = f"{count:,} {what} are more than the limit of {limit:,}. {fix}"
        raise KeyedError(key, problem.strip())


def check_rows(rows: int, size: int, fix: str, *, key: str = "") -> None:
    """Refuse episodes of `rows` steps in all, each described by `size` numbers."""
    at_most(ROWS, rows, "steps in all episodes", fix, key=key)
    what = f"numbers ({rows:,} steps of {size:,} each)"
    at_most(NUMBERS, rows * size, what, fix, key=key)


def check_tree(keys: dict[Any, Any]) -> None:
    """Refuse keys that are too many, deep or long to validate, or even to quote in a message."""
    waiting: list[tuple[tuple[str, ...], Any]] = [((), keys)]
    entries = 0
    while waiting:
        path, value = waiting.pop()
        where = ".".join(name[:40] for name in path[:4] if name)
        if len(path) > NESTING:
            raise KeyedError(where, f"tables and lists nest deeper than the limit of {NESTING}.")
        if isinstance(value, dict):
            entries += len(value)
            at_most(KEYS, entries, "keys", key=where)
            for name, each in value.items():
                waiting += [((*path, str(name)), each), (path, name)]
        elif isinstance(value, list | tuple):
            at_most(EPISODE_STEPS, len(value), "values", key=where)
            others = [each for each in value if not _is_plain_number(each)]
            entries += len(others) // 10  # A curve's pairs are many, and cheap.
            at_most(KEYS, entries, "keys", key=where)
            waiting += [((*path, ""), each) for each in others]
        elif isinstance(value, str):
            at_most(TEXT_LENGTH, len(value), "characters", key=where)
        elif isinstance(value, int) and not _is_plain_number(value):
            raise KeyedError(where, f"must be a number of size at most {LARGEST:g}.")


def _is_plain_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and abs(value) <= LARGEST)
