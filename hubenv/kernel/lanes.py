"""Eight floats at a time, for the kernel's loops, which are too short for the compiler's own SIMD.

`Lanes` take Python's arithmetic and comparisons, with each other or with a number. Each lane is
rounded as a float is, and sums have a fixed order, so results are the same on every processor.
A loop runs over whole blocks of `LANES`, and its arrays are padded to allow that.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numpy.typing import NDArray

from hubenv.base.arrays import Array
from hubenv.kernel.jit import inline
from hubenv.kernel.layout import LANES

Lanes = Any

_numba: Any = extending
_code: Any = cgutils
_FLOATS, _FLAGS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_INT = ir.IntType(32)
_COUNT = _FLOATS([float(lane) for lane in range(LANES)])


class _Vector(types.Type):
    def __init__(self, name: str, held_as: Any) -> None:
        super().__init__(name)
        self.held_as = held_as


_LANES, _MASK = _Vector("lanes", _FLOATS), _Vector("mask", _FLAGS)
_numba.register_model(_Vector)(
    lambda models, kind: _numba.models.PrimitiveModel(models, kind, kind.held_as)
)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, LANES)(order))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for `emit`, which gets a number in every lane, and an array and an index as a place."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given, operands = zip(signature.args, values, strict=True), []
        for kind, value in given:
            if isinstance(kind, types.Array):
                index_kind, index = next(given)
                at = context.cast(builder, index, index_kind, types.intp)
                value = builder.gep(context.make_array(kind)(context, builder, value).data, [at])
            elif not isinstance(kind, _Vector):
                number = context.cast(builder, value, kind, types.float64)
                one = builder.insert_element(_FLOATS(None), number, _INT(0))
                value = _shuffled(builder, one, [0] * LANES)
            operands.append(value)
        result = emit(builder, *operands)
        return context.get_dummy_value() if signature.return_type == types.none else result

    return lower


def _function(result: Any, emit: Callable[..., Any], count: int) -> Any:
    typers = (
        lambda _, a: (result(a), _lowering(emit)),
        lambda _, a, b: (result(a, b), _lowering(emit)),
        lambda _, a, b, c: (result(a, b, c), _lowering(emit)),
    )
    return _numba.intrinsic(typers[count - 1])


def _operator(symbol: Any, kind: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    _numba.type_callable(symbol)(lambda _: lambda a, b: result if kind in (a, b) else None)
    for pair in ((kind, kind), (kind, types.Number), (types.Number, kind)):
        _numba.lower_builtin(symbol, *pair)(_lowering(emit))


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in operands])
    return builder.call(_code.get_or_insert_function(builder.module, kind, name), operands)


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _keep(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _fold(join: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for half in (4, 2, 1):
            other = _shuffled(builder, vector, [lane ^ half for lane in range(LANES)])
            vector = join(builder, vector, other)
        return builder.extract_element(vector, _INT(0))

    return emit


def _load(builder: Any, place: Any) -> Any:
    return builder.load(builder.bitcast(place, _FLOATS.as_pointer()), align=8)


def _store(builder: Any, place: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(place, _FLOATS.as_pointer()), align=8)


def _first(builder: Any, mask: Any) -> Any:
    bits = builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))
    return builder.cttz(builder.or_(bits, bits.type(1 << LANES)), ir.IntType(1)(1))


def _prefetch(builder: Any, place: Any) -> None:
    address = builder.bitcast(place, ir.IntType(8).as_pointer())
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))


_operator(operator.add, _LANES, _LANES, ir.IRBuilder.fadd)
_operator(operator.sub, _LANES, _LANES, ir.IRBuilder.fsub)
_operator(operator.mul, _LANES, _LANES, ir.IRBuilder.fmul)
_operator(operator.truediv, _LANES, _LANES, ir.IRBuilder.fdiv)
_operator(operator.lt, _LANES, _MASK, _compare("<"))
_operator(operator.gt, _LANES, _MASK, _compare(">"))
_operator(operator.eq, _LANES, _MASK, _compare("=="))

load = _function(_LANES, _load, 2)
"""`load(array, at)`: the block of an array of floats that starts at an index."""
store = _function(types.none, _store, 3)
"""`store(array, at, lanes)`. A 0 also clears 64-bit integers."""
prefetch = _function(types.none, _prefetch, 2)
"""`prefetch(array, at)`: start to bring a place into the cache. It may lie past the end."""
filled = _function(_LANES, lambda _, number: number, 1)
counting = _function(_LANES, lambda builder, start: builder.fadd(start, _COUNT), 1)
where = _function(_LANES, ir.IRBuilder.select, 3)
size_of = _function(_LANES, lambda b, a: _call(b, f"llvm.fabs.v{LANES}f64", _FLOATS, a), 1)
lesser = _function(_LANES, _keep("<"), 2)
greater = _function(_LANES, _keep(">"), 2)
least = _function(types.float64, _fold(_keep("<")), 1)
most = _function(types.float64, _fold(_keep(">")), 1)
total = _function(types.float64, _fold(ir.IRBuilder.fadd), 1)
first = _function(types.int64, _first, 1)
"""The first lane in which a comparison holds, or `LANES`."""


@inline
def prefetch_all(row: NDArray[Any]) -> None:
    """Start to bring a row of a table into the cache."""
    at, step = 0, 8 * LANES // row.itemsize
    while at < len(row):
        prefetch(row, at)
        at += step
    prefetch(row, len(row) - 1)


@inline
def put(array: Array, index: int, number: float) -> None:
    """Set one float by its whole block, which a `load` soon after then need not wait for."""
    at = index & -LANES
    store(array, at, where(counting(at) == index, number, load(array, at)))


@inline
def find(array: Array, count: int, number: float) -> int:
    """The first index of a number that is among the first `count`."""
    index, at = 0, (count - 1) & -LANES
    while at >= 0:  # Backwards and to the end, which spares a hard-to-predict branch.
        lane = first(load(array, at) == number)
        index = at + lane if lane < LANES else index
        at -= LANES
    return index
