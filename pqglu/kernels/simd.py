"""Explicit vectorisation for numba: an index that stands for four or eight neighbouring points.

    for i in lanes(west, east):
        slope[j, i] = (psi[j, i + 1] - psi[j, i - 1]) / (2 * dx)

reads like the scalar loop, and compiles to vector loads, arithmetic and stores on any processor.
LLVM's own vectoriser gives up on stencils with many arrays, which it cannot prove distinct, and
spends most of a short row in its scalar remainder loop.

Groups of lanes start on multiples of LANES. Lanes outside the range are read and computed but
not stored, so the arrays must be C-contiguous and come from `aligned_zeros`. Indices do not
wrap around. This file is compiler plumbing, and holds no physics.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.registry import cpu_target
from numba.extending import (
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from pqglu.common.arrays import LINE

# The values in one register. Twice as many would need twice the registers, and spill to memory.
LANES = LINE if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 4

intrinsic: Any = extending.intrinsic  # its declared types count an argument that callers omit
_INLINED: Any = {"forceinline": True, "_nrt": False}
INDEX = ir.IntType(64)
FUSE = ("contract",)  # fused multiply-add, and no other fast-math licence: NaNs still count


class Vector(types.Type):
    """float64 values side by side."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Vector({width})")


class Group(types.Type):
    """The index of `width` neighbours: (start, start's offset in the range, range's length)."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Group({width})")


class Groups(types.SimpleIteratorType):
    """The groups that cover a range, with or without a mask on the lanes outside it."""

    def __init__(self, masked: bool) -> None:
        self.masked = masked
        super().__init__(f"Groups({masked})", Group(LANES))


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


@register_model(Group)
class _GroupModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Group) -> None:
        super().__init__(manager, kind, ir.ArrayType(INDEX, 3))


@register_model(Groups)
class _GroupsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Groups) -> None:
        members = [("next", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members + [("low", types.int64), ("high", types.int64)])


def shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    """Pick lanes from two vectors laid end to end."""
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(left, right, picks)


def _splat(builder: Any, scalar: Any, width: int) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, width), None)
    return shuffle(builder, builder.insert_element(blank, scalar, INDEX(0)), blank, [0] * width)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, Vector):
        return value
    return _splat(builder, context.cast(builder, value, kind, types.float64), width)


def _in_range(builder: Any, index: Any, width: int) -> Any:
    offset, count = (_splat(builder, builder.extract_value(index, n), width) for n in (1, 2))
    lane = ir.Constant(ir.VectorType(INDEX, width), list(range(width)))
    return builder.icmp_unsigned("<", builder.add(offset, lane), count)


# Indices


def _range_maker(masked: bool) -> Any:
    def make(typing: Any, low: Any, high: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            groups = context.make_helper(builder, Groups(masked))
            low, high = arguments
            groups.low = low
            groups.high = builder.select(builder.icmp_signed("<", high, low), low, high)
            groups.next = cgutils.alloca_once_value(builder, builder.and_(low, INDEX(-LANES)))
            return groups._getvalue()

        return Groups(masked)(types.int64, types.int64), build

    return intrinsic(make)


lanes = _range_maker(masked=True)  # range(low, high), a group of lanes at a time
covering = _range_maker(masked=False)  # the same for scratch rows: it stores whole groups


@lower_builtin("iternext", Groups)
@iternext_impl(RefType.UNTRACKED)
def _next_group(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    groups = context.make_helper(builder, signature.args[0], arguments[0])
    start = builder.load(groups.next)
    bounds = INDEX(0), INDEX(LANES)
    if signature.args[0].masked:
        bounds = builder.sub(start, groups.low), builder.sub(groups.high, groups.low)
    result.set_valid(builder.icmp_signed("<", start, groups.high))
    result.yield_(cgutils.pack_array(builder, [start, *bounds]))
    builder.store(builder.add(start, INDEX(LANES)), groups.next)


def group_maker(width: int) -> Any:
    """An intrinsic that gives the index of `width` whole lanes from a start."""

    def make(typing: Any, start: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return cgutils.pack_array(builder, [arguments[0], INDEX(0), INDEX(width)])

        return Group(width)(types.int64), build

    return intrinsic(make)


group = group_maker(LANES)
single = group_maker(1)  # a plain index, less the test for a negative one


# Loads and stores


def _is_lane_access(array: Any, index: Any) -> bool:
    parts: Any = index if isinstance(index, types.BaseTuple) else [index]
    return (
        isinstance(array, types.Array)
        and (array.layout, array.dtype, array.ndim) == ("C", types.float64, len(parts))
        and isinstance(parts[-1], Group)
    )


def _last(index: Any) -> Group:
    return index if isinstance(index, Group) else index[-1]


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """The address of the group's first lane, and the group."""
    (kind, index_kind), (array, index) = signature.args[:2], arguments[:2]
    *rows, index = [index] if kind.ndim == 1 else cgutils.unpack_tuple(builder, index)
    rows = [context.cast(builder, row, index_kind[n], types.int64) for n, row in enumerate(rows)]
    array = context.make_array(kind)(context, builder, array)
    position = [*rows, builder.extract_value(index, 0)]
    address = cgutils.get_item_pointer(context, builder, kind, array, position)
    return builder.bitcast(address, Vector(_last(index_kind).width).llvm.as_pointer()), index


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_locate(context, builder, signature, arguments)[0], align=8)

    return Vector(_last(index).width)(array, index), build


@intrinsic
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    width = _last(index).width

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, where = _locate(context, builder, signature, arguments)
        vector = _as_vector(context, builder, arguments[2], value, width)
        offset, count = (builder.extract_value(where, n) for n in (1, 2))
        starts = builder.sub(count, INDEX(width - 1))  # how many whole groups could fit
        starts = builder.select(builder.icmp_signed(">", starts, INDEX(0)), starts, INDEX(0))
        whole = builder.icmp_unsigned("<", offset, starts)
        with builder.if_else(whole, likely=True) as (inside, at_an_end):
            with inside:
                builder.store(vector, address, align=8)
            with at_an_end:
                kept = builder.load(address, align=8)
                merged = builder.select(_in_range(builder, where, width), vector, kept)
                builder.store(merged, address, align=8)

    return types.none(array, index, value), build


def _prefetcher(rows: int) -> Any:
    def hint(typing: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            address, where = _locate(context, builder, signature, arguments)
            address = builder.bitcast(address, ir.DoubleType().as_pointer())
            ahead = builder.mul(builder.extract_value(where, 0), INDEX(rows - 1))
            word = ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
            call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            read, level_2, data = word(0), word(2), word(1)
            for line in range(0, rows * _last(index).width, LINE):
                place = builder.gep(address, [builder.add(ahead, INDEX(line))])
                builder.call(call, [builder.bitcast(place, cgutils.voidptr_t), read, level_2, data])

        return types.none(array, index), build

    return intrinsic(hint)


# In a loop along a row, these start to bring it into the second-level cache. Any address is safe.
prefetch = _prefetcher(rows=1)
prefetch_pair = _prefetcher(rows=2)  # and the row after it


@overload(operator.getitem, jit_options=_INLINED, strict=False)
def _getitem(array: Any, index: Any) -> Any:
    return (lambda array, index: _load(array, index)) if _is_lane_access(array, index) else None


@overload(operator.setitem, jit_options=_INLINED, strict=False)
def _setitem(array: Any, index: Any, value: Any) -> Any:
    if _is_lane_access(array, index):
        return lambda array, index, value: _store(array, index, value)
    return None


# Arithmetic


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    """Vector with vector or real number, and for + and − also group with integer."""
    real = (types.Integer, types.Float)

    @type_callable(operation)
    def result_type(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            if isinstance(left, Vector) and (left == right or isinstance(right, real)):
                return left
            if isinstance(left, Group) and isinstance(right, types.Integer):
                return left if instruction in ("add", "sub") else None
            return right if isinstance(left, real) and isinstance(right, Vector) else None

        return typer

    def on_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (
            _as_vector(context, builder, value, kind, signature.return_type.width)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return getattr(builder, "f" + instruction)(left, right, flags=FUSE)

    for pair in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(operation, *pair)(on_vectors)

    @lower_builtin(operation, Group, types.Integer)
    def on_group(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shift = context.cast(builder, arguments[1], signature.args[1], types.int64)
        start = getattr(builder, instruction)(builder.extract_value(arguments[0], 0), shift)
        return builder.insert_value(arguments[0], start, 0)


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div"}.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, "i" + _name), _instruction)


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _splat(builder, arguments[0], LANES)

    return Vector(LANES)(types.float64), build


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    """Lane by lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(vector.llvm, [vector.llvm]), f"llvm.sqrt.v{vector.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return vector(vector), build


@intrinsic
def in_range(typing: Any, index: Any, vector: Any) -> Any:
    """The vector, with zero in the lanes that lie outside the index's range."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        inside = _in_range(builder, arguments[0], vector.width)
        return builder.select(inside, arguments[1], ir.Constant(vector.llvm, None))

    return vector(index, vector), build


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, half = arguments[0], vector.width // 2
        while half:
            halves = (shuffle(builder, total, total, [*range(n, n + half)]) for n in (0, half))
            total, half = builder.fadd(*halves), half // 2
        return builder.extract_element(total, INDEX(0))

    return types.float64(vector), build


@intrinsic
def where_above(typing: Any, test: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """Lane by lane, `above` if test > limit, else `otherwise`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, bound, *choices = (
            _as_vector(context, builder, argument, kind, test.width)
            for argument, kind in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered(">", value, bound), *choices)

    return test(test, limit, above, otherwise), build
