"""The moves between lanes that a Fourier transform of several rows at once needs.

A complex vector holds four real parts, then four imaginary parts.
"""

from typing import Any

from numba import types

from pqglu.kernels.simd import Vector, group_maker, intrinsic, shuffle

four = group_maker(4)
complex_group = group_maker(8)


@intrinsic
def times_i(typing: Any, vector: Any) -> Any:
    """A complex vector times the imaginary unit."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return shuffle(builder, builder.fneg(arguments[0]), arguments[0], [*range(4, 12)])

    return vector(vector), build


@intrinsic
def parts(typing: Any, vector: Any) -> Any:
    """A complex vector's real and imaginary parts."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (z,) = arguments
        halves = [shuffle(builder, z, z, [*range(n, n + 4)]) for n in (0, 4)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(Vector(4), 2)(vector), build


@intrinsic
def transposed(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The columns of the square that has these four rows."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        columns = []
        for n in 0, 2:
            pair = [n, n + 1, n + 4, n + 5]
            even, odd = (shuffle(builder, arguments[m], arguments[m + 2], pair) for m in (0, 1))
            columns += [shuffle(builder, even, odd, [m, m + 4, m + 2, m + 6]) for m in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Vector(4), 4)(a, b, c, d), build
