"""The kernel's memory: one record that holds a step's numbers and all scratch space.

Its shape is the same for every hub, so the kernel is compiled once, and passing it between
functions costs one pointer. Its floats are aligned, so the record is also a flat array of
floats into which each step's changing numbers are copied by position.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.limits import CONTROL_HINGES, HINGES, LIMITS, SLICES, STOCK_HINGES

Record = Any

PIECES = (
    LIMITS["balances"]
    + LIMITS["flows"]
    + 2 * STOCK_HINGES * LIMITS["stocks"]
    + LIMITS["stocks"]
    + CONTROL_HINGES * (LIMITS["controls"] + LIMITS["stocks"])
    + SLICES * LIMITS["controls"]
)
"""Enough for any hub within the limits. A store's entry of the action has two flows."""


class Status(IntEnum):
    """How a step went."""

    SOLVED = 0
    INFEASIBLE = 1
    STALLED = 2
    TOO_MANY_NODES = 3
    RUNAWAY = 4
    BAD_ACTION = 5
    UNBALANCED = 6


class Autoreset(IntEnum):
    """When an environment whose episode has ended starts the next."""

    NEVER = 0
    NEXT_STEP = 1
    SAME_STEP = 2
    CHAIN = 3
    """For one pass over all rows: each environment goes on from the state of the one before."""


def _fields(kind: type, names: str, *shape: int) -> list[tuple[str, type, tuple[int, ...]]]:
    return [(name, kind, shape) for name in names.split()]


# Numba lets a signed index count from the end, at a price on every access. So indices that
# cannot be negative are unsigned. Take care: a variable that is given both kinds becomes a float.
_F, _I, _U = np.float64, np.int64, np.uint32
_N = {name: limit + 1 for name, limit in LIMITS.items()}

RECORD = np.dtype(
    [
        *_fields(_I, "balances flows choices stocks switches peaks ramps controls terms varying"),
        *_fields(_I, "value_mode slices indexed always_firm culprit pieces pivots branched"),
        # Where the parts of a step's result begin.
        *_fields(_I, "requested_at applied_at bill_at reports_at levels_at shadow_prices_at"),
        *_fields(_I, "carbon_item missed_item"),
        *_fields(_F, "hours size_kw carbon_price missed_price breach_price unserved_price"),
        *_fields(_F, "request_price ceiling_price firm_price open_ended day_closes"),
        *_fields(_U, "varying_at", _N["varying"]),
        # Flows, and their sparse columns in the balances.
        *_fields(_F, "low high cost co2 tie_break can_grow", _N["flows"]),
        *_fields(_U, "purpose unlimited first_entry", _N["flows"]),
        *_fields(_I, "item", _N["flows"]),
        *_fields(_U, "entry_balance", _N["entries"]),
        *_fields(_F, "entry_weight", _N["entries"]),
        *_fields(_U, "carrier_balance", _N["balances"]),
        # Choices own options, and options own bounds.
        *_fields(_U, "first_option", _N["choices"]),
        *_fields(_U, "first_bound", _N["options"]),
        *_fields(_U, "bound_flow", _N["bounds"]),
        *_fields(_F, "bound_low bound_high", _N["bounds"]),
        # Stocks. From `need` to `allow` are the levels from which later limits can be met.
        *_fields(_U, "inflow renews", _N["stocks"]),
        *_fields(_I, "outflow handover_flow pool", _N["stocks"]),
        *_fields(_F, "gain drain retention minimum capacity initial", _N["stocks"]),
        *_fields(_F, "low_price miss_price kwh_per_unit drift handover_kwh", _N["stocks"]),
        *_fields(_F, "banded band_low band_high", _N["stocks"]),
        *_fields(_F, "easy_need easy_allow hard_need hard_allow", _N["stocks"]),
        *_fields(_F, "need allow due kept free_kwh later_span later_steps", _N["stocks"]),
        *_fields(_U, "switch_flow", _N["switches"]),
        *_fields(_I, "up_steps down_steps start_item", _N["switches"]),
        *_fields(_F, "start_cost stop_cost can_start switch_closes", _N["switches"]),
        *_fields(_F, "initially_on initially_locked", _N["switches"]),
        *_fields(_U, "peak_flow peak_item", _N["peaks"]),
        *_fields(_I, "peak_slot peak_days first_tier", _N["peaks"]),
        *_fields(_F, "peak_rate peak_closes peak_play", _N["peaks"]),
        *_fields(_F, "tier_kw tier_fee", _N["tiers"]),
        *_fields(_U, "ramp_flow ramp_slot", _N["ramps"]),
        *_fields(_F, "ramp_kw ramp_least ramp_play", _N["ramps"]),
        *_fields(_U, "lever control_flow owner", _N["controls"]),
        *_fields(_F, "control_low control_high centre spread requested", _N["controls"]),
        *_fields(_U, "term_report term_flow", _N["terms"]),
        *_fields(_F, "term_weight", _N["terms"]),
        # The rest is scratch space. The step's problem: bounds and convex piecewise-linear costs.
        *_fields(_F, "lower upper slope", _N["flows"]),
        *_fields(_F, "action delegated edge_price curve_start curve_span", _N["controls"]),
        *_fields(_F, "curve", SLICES),
        *_fields(_U, "hinges first_piece settled", _N["flows"]),
        *_fields(_F, "hinge_at hinge_weight", _N["flows"], HINGES),
        # The search.
        *_fields(_F, "node_lower node_upper x best", _N["flows"]),
        *_fields(_I, "best_node stale"),
        *_fields(_U, "branch_choice branch_option", _N["choices"]),
        *_fields(_F, "option_bound", _N["options"]),
        # Shadow prices and slopes.
        *_fields(_F, "trend", _N["flows"]),
        *_fields(_U, "opened", _N["flows"]),
        *_fields(_U, "held", _N["options"]),
        # The simplex.
        *_fields(_U, "piece_flow in_basis candidate", PIECES),
        *_fields(_F, "start width piece_slope floor ceiling at side reduced ratio", PIECES),
        *_fields(_U, "basic", _N["balances"]),
        *_fields(_F, "rhs magnitude value tolerance", _N["balances"]),
        *_fields(_F, "tableau", _N["balances"], PIECES),
    ],
    align=True,
)

PLACES: dict[str, int] = {name: spec[1] // 8 for name, spec in dict(RECORD.fields or {}).items()}
"""Where each field starts in the flat array."""
SCRATCH = PLACES["lower"]
"""From here on, a step writes whatever it reads."""


def new_memory(head: Array | float) -> Array:
    """A record as flat floats. Its scratch space is left untouched, so a small hub uses little."""
    memory = np.empty(RECORD.itemsize // 8)
    memory[:SCRATCH] = head
    return memory
