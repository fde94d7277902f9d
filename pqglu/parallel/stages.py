"""The stages in which ranks link their slabs, so that no rank writes to all the others.

In the first stage a few neighbouring slabs deal their columns among themselves, and each member
merges its columns into those of one thicker block. In the next, ranks that hold the same columns
of neighbouring blocks do likewise. The members of the last stage span the basin, and each sends
the others all that it holds. The inflows then go back through the earlier stages.
"""

from functools import cache
from typing import NamedTuple

from pqglu.common.arrays import MARGIN
from pqglu.parallel.rates import FIXED, Rates

COLUMN_BYTES = 16  # two edge values, or two inflows


class Stage(NamedTuple):
    members: int
    stride: int  # ranks from one member to the next, which is the slabs in each one's block
    width: int  # columns that each member links

    def ranks(self, rank: int) -> range:
        """The members of the group that `rank` is in, from south to north."""
        first = rank - rank // self.stride % self.members * self.stride
        return range(first, first + self.members * self.stride, self.stride)


def whole_strips(columns: int) -> int:
    """Rounded up to what the kernels take at once, on any processor."""
    return -(-columns // MARGIN) * MARGIN


@cache
def plan_stages(ranks: int, columns: int, stride: int = 1) -> tuple[Stage, ...]:
    """The cheapest way to factor the ranks into stages, at the fixed rates."""
    plans: list[tuple[Stage, ...]] = [(Stage(ranks, stride, columns),)]
    for members in range(2, ranks + 1):
        if ranks % members == 0:
            width = whole_strips(-(-columns // members))
            later = plan_stages(ranks // members, width, stride * members)
            plans.append((Stage(members, stride, width), *later))
    # In whole nanoseconds, so that round-off never decides between equals.
    return min(plans, key=lambda plan: round(1e9 * linking_seconds(plan, 0, FIXED)))


def linking_rounds(stages: tuple[Stage, ...], sums: int) -> list[tuple[int, int]]:
    """Each round's messages and bytes from one rank, with `sums` global sums riding along."""
    there = [(stage.members - 1, stage.width + sums) for stage in stages]
    back = [(stage.members - 1, stage.width) for stage in reversed(stages[:-1])]
    return [(count, count * columns * COLUMN_BYTES) for count, columns in there + back if count]


def linking_seconds(stages: tuple[Stage, ...], sums: int, rates: Rates) -> float:
    arithmetic = rates.link * sum(stage.members * stage.width for stage in stages)
    return arithmetic + sum(rates.round(*traffic) for traffic in linking_rounds(stages, sums))
