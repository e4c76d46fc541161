"""A linear program whose shape is fixed, and whose numbers change between warm-started solves."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, TypeVarTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from hubenv.base.arrays import Array, Number
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.milp.solver import SMALL_OPTIONS

Term = tuple[Indices, Number]
"""A variable and its weight for each row. A negative index is no variable."""

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Place = tuple[int, int, int]
"""How many blocks of variables, of rows and of weights a pass has declared."""

OPTIONS = {"output_flag": False, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}
OPTIONS |= SMALL_OPTIONS | {"mip_max_nodes": 300, "mip_rel_gap": 0.0, "mip_abs_gap": 2.0}
"""A gap of 2 is a five-thousandth of what a step usually costs."""
FEW_CHANGES = 60
"""Beyond so many changed coefficients, handing over the whole matrix is quicker."""
PIVOTS_PER_ROW = 50
"""The limit on one solve. A limit in seconds would make results depend on the machine."""


class _Numbers:
    """An array that is filled block by block, in the same order on every pass."""

    def __init__(self) -> None:
        self.blocks: list[Array] = []
        self.all = np.empty(0)

    def join(self) -> None:
        """Make the blocks views of one array."""
        self.all = np.concatenate([each.ravel() for each in self.blocks] or [self.all])
        parts = np.split(self.all, np.cumsum([each.size for each in self.blocks]))
        self.blocks = [p.reshape(b.shape) for p, b in zip(parts, self.blocks, strict=False)]


class LiveProgram:
    """Each pass declares the same variables and rows in the same order, with any numbers.

    The first pass builds the HiGHS model. Later ones change what differs, and keep its basis.
    The solver sees energy in units of `kw`, and costs in units of `money`.
    """

    def __init__(self, kw: float, money: float) -> None:
        self._kw, self._money = kw, money
        self._numbers = [_Numbers() for _ in range(6)]
        self._low, self._high, self._cost, self._row_low, self._row_high, self._weights = (
            self._numbers
        )
        self._variables: list[Indices] = []
        self._units: list[Array] = []
        self._entries: list[tuple[Indices, Indices]] = []
        self._sections: dict[Place, tuple[object, Any, Place]] = {}
        self._place: Place = (0, 0, 0)
        self._columns = self._rows = 0
        self._highs: Any = None

    def begin(self, *, afresh: bool = False) -> None:
        """Start a pass. If `afresh`, `once` keeps nothing of the earlier ones."""
        self._place = (0, 0, 0)
        if afresh:
            self._sections.clear()

    def once(self, key: object, declare: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Call `declare`, or keep its numbers and result if the last pass had an equal key here."""
        place = self._place
        last = self._sections.get(place)
        if last is None or last[0] != key:
            last = self._sections[place] = key, declare(*arguments), self._place
        result: T
        _, result, self._place = last
        return result

    def variables(
        self,
        shape: tuple[int, ...],
        low: Number = 0.0,
        high: Number = np.inf,
        cost: Number = 0.0,
        *,
        energy: bool = True,
    ) -> Indices:
        """Variables in kW or kWh if `energy`, and otherwise pure numbers."""
        if self._highs is None:
            size = int(np.prod(shape))
            self._variables.append(self._columns + np.arange(size).reshape(shape))
            self._units.append(np.full(size, self._kw if energy else 1.0))
            self._columns += size
            for numbers in (self._low, self._high, self._cost):
                numbers.blocks.append(np.empty(shape))
        at, row, weight = self._place
        self._low.blocks[at][...] = low
        self._high.blocks[at][...] = high
        self._cost.blocks[at][...] = cost
        self._place = at + 1, row, weight
        return self._variables[at]

    def rows(self, terms: Sequence[Term], low: Number = -np.inf, high: Number = np.inf) -> None:
        """A row for each of the first term's variables. The others' are broadcast to those."""
        if self._highs is None:
            shape = terms[0][0].shape
            rows = self._rows + np.arange(terms[0][0].size)
            self._entries += [(rows, np.broadcast_to(v, shape).ravel()) for v, _ in terms]
            self._rows += len(rows)
            for numbers in (self._row_low, self._row_high, *[self._weights] * len(terms)):
                numbers.blocks.append(np.empty(shape))
        variable, at, first = self._place
        for k, (_, weight) in enumerate(terms, first):
            self._weights.blocks[k][...] = weight
        self._row_low.blocks[at][...] = low
        self._row_high.blocks[at][...] = high
        self._place = variable, at + 1, first + len(terms)

    def end(self) -> None:
        """Hand the pass's numbers to the solver."""
        if self._highs is None:
            self._build()
        low, high, cost, row_low, row_high, weights = (each.all for each in self._numbers)
        self.low, self.high = low / self.unit, high / self.unit
        self.cost = cost * self.unit / self._money
        limits = row_low / self._row_unit, row_high / self._row_unit
        weights = weights[self._order] * self._scale
        self._is_sound = bool(
            math.isfinite(self.cost.sum() + weights.sum())
            and not np.isnan(np.concatenate([low, high, *limits])).any()
        )
        if not self._is_sound:  # HiGHS would solve such a program, or the last one, in silence.
            return
        changed = (weights != self._matrix.data).nonzero()[0]
        self._matrix.data = weights
        if len(changed) > FEW_CHANGES or not self._passed:
            self._pass(*limits)
            return
        highs, matrix = self._highs, self._matrix
        for k in changed.tolist():
            highs.changeCoeff(matrix.indices[k], self._column_of[k], weights[k])
        highs.changeColsCost(self._columns, self._every, self.cost)
        highs.changeColsBounds(self._columns, self._every, self.low, self.high)
        highs.changeRowsBounds(self._rows, self._every[: self._rows], *limits)

    def _build(self) -> None:
        for numbers in self._numbers:
            numbers.join()
        self.unit = np.concatenate(self._units)
        rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        used = np.flatnonzero(columns >= 0)
        self._order = used[np.lexsort((rows[used], columns[used]))]
        rows, self._column_of = rows[self._order], columns[self._order]
        # A row that holds any energy is measured in `kw`, and any other is a pure number.
        self._row_unit = np.ones(self._rows)
        self._row_unit[rows[self.unit[self._column_of] != 1]] = self._kw
        self._scale = self.unit[self._column_of] / self._row_unit[rows]
        starts = np.searchsorted(self._column_of, np.arange(self._columns + 1))
        self._matrix = csc_array((np.zeros(len(rows)), rows, starts), (self._rows, self._columns))
        self._every = np.arange(max(self._columns, self._rows), dtype=np.int32)
        self._highs, self._passed = highspy.Highs(), False  # type: ignore[no-untyped-call]
        limit = {"simplex_iteration_limit": 1000 + PIVOTS_PER_ROW * self._rows}
        for name, value in (OPTIONS | limit).items():
            self._highs.setOptionValue(name, value)

    def _pass(self, row_low: Array, row_high: Array) -> None:
        highs, matrix = self._highs, self._matrix
        basis = highs.getBasis() if self._passed else None
        highs.passModel(
            *(self._columns, self._rows, matrix.nnz),
            *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(self.cost, self.low, self.high, row_low, row_high),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(self._columns, np.int32)),
        )
        if basis is not None and basis.valid:
            highs.setBasis(basis)
        self._passed = True

    def bound(self, variables: Indices, low: Array, high: Array) -> None:
        """Give some variables other bounds, in the solver's units, until the next pass."""
        self._highs.changeColsBounds(len(variables), variables.astype(np.int32), low, high)

    def solve(self) -> tuple[Array, float] | None:
        """The optimum and its cost, in the solver's units, or None if the solver found none."""
        highs, optimal = self._highs, highspy.HighsModelStatus.kOptimal
        if not self._is_sound:
            return None
        if (status := self._run()) not in (optimal, highspy.HighsModelStatus.kInfeasible):
            highs.clearSolver()  # The old basis may be at fault.
            status = self._run()
        if status != optimal or not math.isfinite(cost := highs.getObjectiveValue()):
            return None
        return self._values(), cost

    def whole(self, variables: Indices) -> Array | None:
        """Values for variables that must be 0 or 1, from HiGHS's own branch and cut."""
        highs, columns = self._highs, variables.astype(np.int32)
        basis = highs.getBasis()
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        self._run()
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.round(self._values()[variables]) if found else None
        highs.changeColsIntegrality(len(columns), columns, np.zeros(len(columns), np.uint8))
        highs.setBasis(basis)
        return values

    def _values(self) -> Array:
        """They come as a list, which `struct` reads three times as fast as NumPy does."""
        return np.frombuffer(struct.pack(f"{self._columns}d", *self._highs.getSolution().col_value))

    def _run(self) -> Any:
        try:
            self._highs.run()
        except Exception:  # Its C++ exceptions arrive as several of Python's.
            return highspy.HighsModelStatus.kSolveError
        return self._highs.getModelStatus()
