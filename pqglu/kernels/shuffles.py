"""The moves between lanes that a Fourier transform of many rows at once needs.

A complex vector holds LANES real parts, then LANES imaginary parts.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from pqglu.arrays import LANES
from pqglu.kernels.lanes import INDEX, Vector, group_maker, intrinsic, shuffle

complex_group = group_maker(2 * LANES)


@intrinsic
def times_i(typing: Any, vector: Any) -> Any:
    """A complex vector times the imaginary unit."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        negative = builder.fneg(arguments[0])
        return shuffle(builder, negative, arguments[0], [*range(LANES, 3 * LANES)])

    return vector(vector), build


@intrinsic
def transpose(typing: Any, source: Any, corner: Any, target: Any, target_corner: Any) -> Any:
    """Copy a square of LANES x LANES values between 2D arrays, turning rows into columns."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def addresses(kind: Any, array: Any, position: Any) -> list[Any]:
            array = context.make_array(kind)(context, builder, array)
            row, column = cgutils.unpack_tuple(builder, position)
            starts = ([builder.add(row, INDEX(n)), column] for n in range(LANES))
            return [
                builder.bitcast(
                    cgutils.get_item_pointer(context, builder, kind, array, start),
                    Vector(LANES).llvm.as_pointer(),
                )
                for start in starts
            ]

        rows = [builder.load(address, align=8) for address in addresses(source, *arguments[:2])]
        size = 1
        while size < LANES:  # swap the off-diagonal blocks of each square of side 2 * size
            upper = [n + LANES - size if n & size else n for n in range(LANES)]
            lower = [n + size for n in upper]
            for top in (n for n in range(LANES) if not n & size):
                pair = rows[top], rows[top + size]
                rows[top] = shuffle(builder, *pair, upper)
                rows[top + size] = shuffle(builder, *pair, lower)
            size *= 2
        for row, address in zip(rows, addresses(target, *arguments[2:]), strict=True):
            builder.store(row, address, align=8)

    position = types.UniTuple(types.int64, 2)
    return types.none(source, position, target, position), build
