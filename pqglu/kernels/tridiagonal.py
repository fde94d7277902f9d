"""The solve along y of s_{j−1} − (r + 1/r) s_j + s_{j+1} = f_j, for every mode and wavenumber.

The operator is the product of two recurrences with one constant 0 < r < 1:

    northward  u_j = r (u_{j−1} − f_j)        southward  s_j = u_j + r s_{j+1}

A slab sweeps north as if nothing came in. What does come in, u from the south and s from the
north, follows from two numbers per slab, and fades as r^j. The walls are two more such inflows.

`slab` is (row, mode, column), and `decay` holds r as (mode, column). Groups of lanes are dealt to
the ranks in turn, so `mail` is (rank, u or s, the rank's columns).
"""

from pqglu.arrays import LANES
from pqglu.kernels.jit import Array1, Array2, Array3, Indices2, Lanes, inline, kernel
from pqglu.kernels.lanes import group, lane_sum, lanes, spread

U, S = 0, 1


@kernel
def sweep_north(
    slab: Array3,
    first: int,
    stop: int,
    scale: float,
    decay: Array2,
    mean_weights: Array2,
    means: Array1,
) -> None:
    """Turn f / scale into u, and add the rows' share to each mode's area mean of s."""
    for j in range(first, stop):
        for m in range(len(decay)):
            total = spread(0.0)
            for i in lanes(0, decay.shape[1]):
                u_south = slab[j - 1, m, i] if j else spread(0.0)
                u = decay[m, i] * (u_south - scale * slab[j, m, i])
                slab[j, m, i] = u
                total += mean_weights[m, i] * u
            means[m] += lane_sum(total)


@kernel
def post_edges(mail: Array3, slab: Array3, rows: int, decay: Array2, depths: Indices2) -> None:
    """What leaves the slab when nothing comes in: u on its last row, and s on its first."""
    rank = slot = 0
    for m in range(len(decay)):
        for n in range(depths.shape[1]):
            i, s = group(n * LANES), spread(0.0)
            for j in range(depths[m, n] - 1, -1, -1):
                s = slab[j, m, i] + decay[m, i] * s
            mail[rank, U, group(slot)] = slab[rows - 1, m, i] if rows else spread(0.0)
            mail[rank, S, group(slot)] = s
            rank, slot = (rank + 1, slot) if rank + 1 < len(mail) else (0, slot + LANES)


@inline
def pass_along(
    inflow: Array3, edges: Array3, across: Array2, echo: Array2, i: Lanes, u: Lanes
) -> Lanes:
    """Every slab's inflows, given u on the south wall. Returns s on the basin's first row."""
    for p in range(len(edges)):
        inflow[p, U, i] = u
        u = edges[p, U, i] + across[p, i] * u
    s = spread(0.0)
    for p in range(len(edges) - 1, -1, -1):
        inflow[p, S, i] = s
        s = edges[p, S, i] + echo[p, i] * inflow[p, U, i] + across[p, i] * s
    return s


@kernel
def link_slabs(
    inflow: Array3,
    edges: Array3,
    across: Array2,
    echo: Array2,
    wall: Array1,
    mean_weights: Array3,
    shares: Array1,
) -> None:
    """The inflows of all slabs for this rank's columns, followed by its `shares` of global sums.

    `across` is r^rows of each slab, and `echo` the s that a unit inflow of u leaves on its first
    row. On the south wall s = 0, which takes u = `wall` times the s found with u = 0.
    The first shares are of the area means. They are completed here, sent, and reset.
    """
    for i in lanes(0, len(wall)):
        u = wall[i] * pass_along(inflow, edges, across, echo, i, spread(0.0))
        pass_along(inflow, edges, across, echo, i, u)
    for m in range(len(mean_weights)):
        total = spread(0.0)
        for p in range(len(edges)):
            for i in lanes(0, len(wall)):
                total += mean_weights[m, p, i] * inflow[p, U, i]
        shares[m] += lane_sum(total)
    for p in range(len(edges)):
        for n in range(len(shares)):
            inflow[p, U, len(wall) + n] = shares[n]
    for m in range(len(mean_weights)):
        shares[m] = 0.0


@kernel
def take_inflow(
    slab: Array3,
    s_north: Array2,
    mail: Array3,
    response: Array3,
    amplitudes: Array1,
    decay: Array2,
    depths: Indices2,
) -> None:
    """Add the fading inflow to u, and set s beyond the last row.

    The inflow is the solve's, plus each mode's amplitude times that of a stored `response`.
    """
    rank = slot = 0
    for m in range(len(decay)):
        for n in range(depths.shape[1]):
            i, at = group(n * LANES), group(slot)
            u = mail[rank, U, at] + amplitudes[m] * response[rank, U, at]
            s_north[m, i] = mail[rank, S, at] + amplitudes[m] * response[rank, S, at]
            for j in range(depths[m, n]):
                u *= decay[m, i]
                slab[j, m, i] += u
            rank, slot = (rank + 1, slot) if rank + 1 < len(mail) else (0, slot + LANES)


@kernel
def sweep_south(
    slab: Array3,
    first: int,
    stop: int,
    s_north: Array2,
    decay: Array2,
    steady: Array2,
    amplitudes: Array1,
) -> None:
    """Turn u into s. `steady` is the part of the response's u that is the same on every row."""
    for j in range(stop - 1, first - 1, -1):
        for m in range(len(decay)):
            amplitude = amplitudes[m]
            for i in lanes(0, decay.shape[1]):
                s = slab[j, m, i] + amplitude * steady[m, i] + decay[m, i] * s_north[m, i]
                slab[j, m, i] = s_north[m, i] = s
