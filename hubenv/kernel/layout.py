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

LANES = 8
"""How many floats the kernel takes at a time, which is one line of the cache."""
KEPT_BASES = 64


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES


PIECES = _padded(
    1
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


def _record(fields: list[tuple[str, type, tuple[int, ...]]]) -> np.dtype[Any]:
    """Each array starts on a line of the cache."""
    names, formats, offsets, end = [], [], [], 0
    for name, kind, shape in fields:
        names.append(name)
        formats.append(np.dtype((kind, shape)))
        offsets.append(8 * _padded(end // 8) if shape else end)
        end = offsets[-1] + formats[-1].itemsize
    layout: Any = {"names": names, "formats": formats, "offsets": offsets}
    record: np.dtype[Any] = np.dtype(layout, align=True)
    return record


# Numba lets a signed index count from the end, at a price on every access. So indices that
# cannot be negative are unsigned. Take care: a variable that is given both kinds becomes a float.
_F, _I, _U = np.float64, np.int64, np.uint32
_N = {name: _padded(limit + 1) for name, limit in LIMITS.items()}

RECORD = _record(
    [
        *_fields(_I, "balances flows choices stocks switches peaks ramps controls terms varying"),
        *_fields(_I, "value_mode slices indexed always_firm culprit pieces pivots branched"),
        *_fields(_I, "weights_vary"),
        # Where the parts of a step's result begin.
        *_fields(_I, "requested_at applied_at bill_at reports_at levels_at shadow_prices_at"),
        *_fields(_I, "carbon_item missed_item"),
        *_fields(_F, "hours size_kw carbon_price missed_price breach_price unserved_price"),
        *_fields(_F, "request_price ceiling_price firm_price open_ended day_closes"),
        *_fields(_U, "varying_at", _N["varying"] + _N["balances"]),
        *_fields(_F, "first_basis", _N["balances"]),
        # Flows, and their sparse columns in the balances.
        *_fields(_F, "low high cost co2 tie_break can_grow purpose unlimited", _N["flows"]),
        *_fields(_U, "first_entry", _N["flows"]),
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
        *_fields(_I, "hinged"),
        *_fields(_I, "hinges", _N["flows"]),
        *_fields(_U, "hinged_flow settled", _N["flows"]),
        *_fields(_F, "hinge_at hinge_weight", _N["flows"], HINGES),
        *_fields(_F, "rewards", HINGES + 1),
        # The search.
        *_fields(_F, "node_lower node_upper x best", _N["flows"]),
        *_fields(_I, "best_node stale"),
        *_fields(_U, "branch_choice branch_option", _N["choices"]),
        *_fields(_F, "option_bound option_gap", _N["options"]),
        # Shadow prices and slopes.
        *_fields(_F, "trend", _N["flows"]),
        *_fields(_U, "opened", _N["flows"]),
        *_fields(_U, "held", _N["options"]),
        # The simplex.
        *_fields(_F, "allowance"),
        *_fields(_U, "piece_flow passed", PIECES),
        *_fields(_I, "next_piece in_basis", PIECES),  # A basic piece has its row plus 1.
        *_fields(_F, "start width piece_slope floor ceiling at side reduced relief ratio", PIECES),
        *_fields(_U, "basic", _N["balances"]),
        *_fields(_F, "rhs magnitude price value tolerance excess direction", _N["balances"]),
        *_fields(_F, "basic_floor basic_ceiling", _N["balances"]),
        *_fields(_F, "inverse", _N["balances"], _N["balances"]),
        *_fields(_F, "column", _N["flows"], _N["balances"] + LANES),
        *_fields(_F, "matrix", _N["balances"], PIECES),
        # Bases that were factorised in this call.
        *_fields(_U, "kept_basis", KEPT_BASES),
        *_fields(_U, "kept_first kept_basic", KEPT_BASES, _N["balances"]),
        *_fields(_F, "kept_inverse", KEPT_BASES, LIMITS["balances"] * _N["balances"] + LANES),
    ]
)

PLACES: dict[str, int] = {name: spec[1] // 8 for name, spec in dict(RECORD.fields or {}).items()}
"""Where each field starts in the flat array."""
SCRATCH = PLACES["lower"]
"""From here on, a call writes whatever it reads."""


def new_memory(head: Array | float) -> Array:
    """A record as flat floats. Its scratch space is left untouched, so a small hub uses little."""
    room = np.empty(RECORD.itemsize // 8 + LANES)
    memory = room[-room.ctypes.data // 8 % LANES :][: RECORD.itemsize // 8]
    memory[:SCRATCH] = head
    return memory
