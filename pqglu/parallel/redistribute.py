"""Moving a field from one split among the ranks to another."""

import numpy as np

from pqglu.common.arrays import Array
from pqglu.parallel.communicator import Communicator

Rectangle = tuple[slice, slice]


def redistribute(
    mpi: Communicator, part: Array, held: list[Rectangle], wanted: list[Rectangle]
) -> Array:
    """This rank's `wanted` rectangle of a field (..., y, x), given its `held` one. Collective.

    Both lists have global slices for each rank. Wanted rectangles may overlap, or be empty.
    """
    if held == wanted:
        return part
    had, wants = held[mpi.rank], wanted[mpi.rank]
    pieces = mpi.comm.alltoall([part[(..., *_overlap(had, other))] for other in wanted])
    result = np.empty((*part.shape[:-2], *(axis.stop - axis.start for axis in wants)))
    for other, piece in zip(held, pieces, strict=True):
        result[(..., *_overlap(wants, other))] = piece
    return result


def _overlap(rectangle: Rectangle, other: Rectangle) -> Rectangle:
    """Where `other` lies in an array that holds `rectangle`."""
    rows, columns = (
        slice(max(theirs.start - mine.start, 0), max(theirs.stop - mine.start, 0))
        for mine, theirs in zip(rectangle, other, strict=True)
    )
    return rows, columns
