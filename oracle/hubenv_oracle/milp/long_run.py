"""A long run whose relaxation breaks choices, solved in pieces of about a week.

A plan comes from relax-and-fix: each piece is solved from where the last one ended, with a relaxed
look-ahead that ends in dual prices. A bound comes from Lagrangian decomposition: with the rows
between pieces replaced by dual prices, the pieces' bounds add up to one for the whole, whatever
those prices are. Pieces in which the two differ are then joined and solved again.

A piece looks 24 steps ahead. Where a level is carried through more than 2,000 steps, the dual
simplex can stall from a cold start. Such a relaxation is first solved with the level's balance
dropped every 500 steps, and then whole from that basis.

Measured on a year of a campus with a committed CHP unit, with about a third of a core of an AMD
EPYC: `time_limit=30` returned after 30.1 s with a gap of 0.8% of the possible saving.
`time_limit=5` returned the idle schedule after 7.0 s. `plan.actions` took about 0.4 ms a step on
`trondheim` and `new-york`.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hubenv.base.arrays import Array
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.pieces import Layout, Side
from hubenv_oracle.milp.program import Indices, Program
from hubenv_oracle.milp.solver import Solution, solve_once, solve_piece

FROM_STEPS, FROM_VARIABLES = 672, 10_000
"""A smaller program is solved whole."""
PIECE_STEPS, AHEAD_STEPS = 168, 24
MOST_PIECES = 100
"""Cutting out a piece takes time in proportion to the whole run."""
FIRST_GAP = 1e-4
"""The first round leaves this share of the money that changes hands to later ones."""
FIRST_NODES, LATER_NODES = 20, 1000
MOST_BINARIES = 10_000
"""With no time limit, the pieces of all later rounds have no more than this between them.
Limits on work, unlike one on time, give the same result however busy the machine is."""


def is_long(horizons: Sequence[Horizon]) -> bool:
    """Whether the program is one to solve in pieces."""
    one = horizons[0]
    return len(horizons) == 1 and one.steps >= FROM_STEPS and one.variables.stop >= FROM_VARIABLES


def search_in_pieces(horizon: Horizon, root: Solution, deadline: float) -> Solution:
    """A plan and a bound, from the optimum of a relaxation. Unfinished if time ran out."""
    return _Search(horizon, root, deadline).run()


@dataclass
class _Piece:
    first: int
    end: int
    gain: float
    """Its least priced cost is at least this much above that of the solution with the prices."""


class _Search:
    def __init__(self, horizon: Horizon, root: Solution, deadline: float) -> None:
        assert root.x is not None
        self.horizon, self.program, self.deadline = horizon, horizon.program, deadline
        self.layout, self.prices = Layout(horizon), root
        self.x = self._padded(root.x)
        self.turnover = float(np.abs(self.program.cost) @ np.abs(self.x))
        self.hurried = False

    def run(self) -> Solution:
        began, bound = time.monotonic(), self.prices.bound
        edges = self.layout.cuts(self.x, max(PIECE_STEPS, self.horizon.steps // MOST_PIECES))
        if failure := self._roll(edges):
            return failure
        pieces = [_Piece(first, end, 0.0) for first, end in pairwise(edges)]
        fixed = self._solve_with_choices_fixed()
        # The plan's own prices fit it best, but say nothing about a switch that it holds fixed.
        if fixed.duals is not None and not self.horizon.model.switches:
            self.prices = fixed
            for piece in pieces:
                piece.gain = -math.inf if self._binaries(piece) else 0.0
        due, first_round = [piece for piece in pieces if self._is_open(piece)], True
        allowed = MOST_BINARIES if self.deadline == math.inf else math.inf
        while True:
            for done, piece in enumerate(due):
                self._tighten(piece, self._share(len(due) - done), first_round)
                if not first_round and self._is_open(piece):
                    self._improve(piece, self._share(len(due) - done))
            bound = max(bound, self.prices.bound + sum(piece.gain for piece in pieces))
            if not first_round and not self._meets(bound):
                self._solve_with_choices_fixed()
            if self._meets(bound):
                return Solution(self.x, bound, finished=True)
            if len(pieces) == 1 and not first_round:
                return Solution(self.x, bound, finished=not self.hurried)
            # Longer pieces take longer, and HiGHS overruns a limit that is far too short for one.
            if (now := time.monotonic()) + (now - began) / 2 > self.deadline:
                return Solution(self.x, bound, finished=False)
            pieces, due = self._joined(pieces)
            if (allowed := allowed - max(sum(map(self._binaries, due)), 1)) < 0:
                return Solution(self.x, bound, finished=True)
            began, first_round = now, False

    def _meets(self, bound: float) -> bool:
        return bool(self.program.cost @ self._padded(self.x) - bound <= 1e-8 * self.turnover)

    def _roll(self, edges: list[int]) -> Solution | None:
        """Make `x` keep every choice, from the first piece to the last, or say why it cannot."""
        for done, end in enumerate(edges[1:]):
            broken = self.layout.broken(self.x)[edges[done] : end].any()
            if not broken and self.layout.leads_into(self.x, edges[done]):
                continue
            ahead = min(end + AHEAD_STEPS, self.horizon.steps)
            for first in edges[done::-1]:  # An earlier piece may have led into a dead end.
                until = self._share(len(edges) - 1 - done)
                found = self._plan(first, end, ahead, until, first_round=True)
                if found.x is not None or not found.finished:
                    break
            if found.x is None:
                return Solution(None, math.inf if found.finished else -math.inf, found.finished)
            self.x = found.x
        return None

    def _plan(self, first: int, end: int, ahead: int, until: float, first_round: bool) -> Solution:
        """`x` with a span solved again. With no look-ahead, what follows the span is held."""
        after: Side = "priced" if ahead > end else "held"
        while True:
            part, columns = self._piece(first, ahead, "held", after)
            own = self.layout.step[columns] < end
            part.integer &= own
            known = None if first_round else columns
            found = self._solve(part, end - first, until, first_round, known)
            if found.x is None and not found.finished and first_round:
                found = solve_piece(part, self.deadline, math.inf, None)  # Any plan will do.
            if found.x is None:
                return Solution(None, -math.inf, found.finished)
            x = self._with(columns[own], found.x[own])
            if not self.layout.enforce_broken(x, first, end):
                break
        if self.layout.broken(x)[first:end].any():  # By the tolerance on binaries.
            low, high = _with_binaries_fixed(part, found.x)
            if (exact := solve_once(part, low, high, integer=False).x) is not None:
                x = self._with(columns[own], exact[own])
        return Solution(x, -math.inf, found.finished)

    def _improve(self, piece: _Piece, until: float) -> None:
        if time.monotonic() < self.deadline:
            self._offer(self._plan(piece.first, piece.end, piece.end, until, first_round=False).x)

    def _tighten(self, piece: _Piece, until: float, first_round: bool) -> None:
        """Raise a piece's bound, with binaries wherever they turn out to be needed."""
        while time.monotonic() < until and self._is_open(piece):
            part, columns = self._piece(piece.first, piece.end, "priced", "priced")
            try:
                found = self._solve(part, piece.end - piece.first, until, first_round, columns)
            except RuntimeError:  # Rounding in a dual price can leave the priced cost unbounded.
                return
            if found.x is None:
                return
            piece.gain = max(piece.gain, found.bound - self._at_prices(part, columns))
            x = self._with(columns, found.x)
            if self.layout.leads_into(x, piece.first) and self.layout.leads_into(x, piece.end):
                self._offer(x)
            if not self.layout.enforce_broken(x, piece.first + 1, piece.end):
                return

    def _solve_with_choices_fixed(self) -> Solution:
        """The whole as a linear program, which fixes what the pieces did badly at their ends."""
        if (seconds := self.deadline - time.monotonic()) <= 0:
            return Solution(None, -math.inf, finished=False)
        low, high = _with_binaries_fixed(self.program, self._start())
        found = solve_once(self.program, low, high, integer=False, seconds=seconds)
        if found.x is None or not found.finished:
            return found
        x = self._with(np.arange(len(low)), found.x)
        if self.layout.broken(x).any():
            for choice in self.horizon.disjunctions:
                choice.narrow(self.x, low, high)
            seconds = self.deadline - time.monotonic()
            held = solve_once(self.program, low, high, integer=False, seconds=seconds)
            self._offer(held.x if held.finished else None)
        else:
            self._offer(x)
        return found

    def _joined(self, pieces: list[_Piece]) -> tuple[list[_Piece], list[_Piece]]:
        """All pieces, and the new ones: up to two with a gap, and the neighbours with none."""
        opens = [self._is_open(piece) for piece in pieces]
        if not any(opens):  # The gap is in the rows between them.
            opens = [True] * len(pieces)
        groups, counts = [pieces[0]], [int(opens[0])]
        for piece, (was_open, is_open) in zip(pieces[1:], pairwise(opens), strict=True):
            if (was_open or is_open) and counts[-1] + is_open <= 2:
                groups[-1] = _Piece(groups[-1].first, piece.end, groups[-1].gain + piece.gain)
                counts[-1] += is_open
            else:
                groups.append(piece)
                counts.append(int(is_open))
        return groups, [group for group, count in zip(groups, counts, strict=True) if count]

    def _is_open(self, piece: _Piece) -> bool:
        """Whether the plan's priced cost in a piece is above the piece's bound."""
        part, columns = self._piece(piece.first, piece.end, "priced", "priced")
        gap = part.cost @ self.x[columns] - self._at_prices(part, columns) - piece.gain
        return bool(gap > 1e-8 * self.turnover * (piece.end - piece.first) / self.horizon.steps)

    def _solve(
        self, part: Program, steps: int, until: float, first_round: bool, columns: Indices | None
    ) -> Solution:
        """Solve a piece, from the plan's values in `columns` if they are given."""
        gap = (FIRST_GAP if first_round else 1e-9) * self.turnover * steps / self.horizon.steps
        later = LATER_NODES if self.deadline == math.inf else None
        start = None if columns is None else self._start()[columns]
        found = solve_piece(part, until, gap, FIRST_NODES if first_round else later, start)
        self.hurried = not found.finished and time.monotonic() >= until
        return found

    def _piece(self, first: int, end: int, before: Side, after: Side) -> tuple[Program, Indices]:
        assert self.prices.duals is not None
        self.x = self._padded(self.x)
        return self.layout.piece(first, end, self.x, self.prices.duals, before, after)

    def _at_prices(self, part: Program, columns: Indices) -> float:
        assert self.prices.x is not None
        return float(part.cost @ self._padded(self.prices.x)[columns])

    def _offer(self, x: Array | None) -> None:
        """Take a solution as the plan if it is a cheaper one."""
        self.x, cost = self._padded(self.x), self.program.cost
        if x is not None and cost @ x < cost @ self.x and not self.layout.broken(x).any():
            self.x = x

    def _with(self, columns: Indices, values: Array) -> Array:
        x = self._padded(self.x)
        x[columns] = values
        self.horizon.net_pairs(x)
        return x

    def _start(self) -> Array:
        """The plan, with binaries that agree with it."""
        self.x = self._padded(self.x)
        for choice in self.horizon.disjunctions:
            choice.pick_nearest(self.x)
        return self.x

    def _padded(self, x: Array) -> Array:
        return np.append(x, np.zeros(len(self.program.low) - len(x)))

    def _binaries(self, piece: _Piece) -> int:
        steps = self.layout.step[self.program.integer]
        return int(np.sum((piece.first <= steps) & (steps < piece.end)))

    def _share(self, pieces: int) -> float:
        """When the next of so many pieces must end. Most need less than an even share."""
        now = time.monotonic()
        return now + (self.deadline - now) * min(2 / pieces, 1.0)


def _with_binaries_fixed(program: Program, x: Array) -> tuple[Array, Array]:
    whole = np.round(x)
    return np.where(program.integer, whole, program.low), np.where(
        program.integer, whole, program.high
    )
