"""Writes known fields from uneven tiles, in two groups of ranks at once, and reads them back."""

import sys
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np

from pqglu.config.output import FIELDS
from pqglu.grid import Grid, Place
from pqglu.io import segments, writer
from pqglu.io.checkpoint import Header, read_checkpoint, write_checkpoint
from pqglu.io.folder import RunFolder
from pqglu.io.netcdf import add_grid, add_variable
from pqglu.io.segments import SegmentWriter
from pqglu.io.writer import Part
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.tiles import Tile, Tiling
from pqglu.stepping.state import Clock, State
from pqglu.stepping.variables import Variable

GRID = Grid(10, 12, 1e4)
random = np.random.default_rng(3)
PSI = random.standard_normal((2, *GRID.shape()))
SST = random.standard_normal(GRID.shape(Place.CELL))
BLOCKS = Variable("blocks", ("block", "y", "x"), "1", "a field with a dimension of its own")
COUNTS = Variable("counts", ("block",), "1", "an array that all ranks hold")


def write_series(folder, tile, dtype, compression):
    def define(file):
        add_grid(file, GRID, 2)
        for name in ("psi", "sst", "q"):
            add_variable(file, FIELDS[name], dtype=dtype, compression=compression, series=True)

    series = SegmentWriter(folder, tile.mpi, "snapshots", "", define)
    nodes, cells = tile.span(), tile.span(Place.CELL)
    last = tile.mpi.rank == tile.mpi.size - 1
    lopsided = (slice(0, 13 * last), slice(0, 11))  # empty on all other ranks
    for step in range(3):
        parts = {
            "psi": Part(PSI[(..., *nodes)] + step, nodes),
            "sst": Part(SST[cells] + step, cells),
            "q": Part(PSI[(..., *lopsided)] + step, lopsided),
        }
        series.append(Clock(60.0, 60.0, step=step), parts)
    series.publish()
    with h5py.File(folder / "step-000000000000.nc", locking=False) as file:
        for name, whole in {"psi": PSI, "sst": SST, "q": PSI}.items():
            expected = np.array([whole + step for step in range(3)], dtype)
            np.testing.assert_array_equal(file[name], expected, strict=True)
            assert file[name].compression_opts == (compression or None)
        assert list(file["time"]) == [0, 60, 120]
        assert Path(file.filename).stat().st_size < writer.STRUCTURE_BYTES  # no reserve is left


def main(root):
    everyone = Communicator()
    for name, mpi in {"all": everyone, "half": everyone.split(everyone.rank % 2)}.items():
        folder = RunFolder(root / f"{name}-{everyone.rank % 2 if name == 'half' else 0}")
        tile = Tile(Tiling(GRID, mpi.size // 2, 2), mpi)
        write_series(folder.path / "plain", tile, "float64", 0)
        write_series(folder.path / "packed", tile, "float32", 4)
        with patch.object(segments, "BATCH_BYTES", 0), patch.object(writer, "CHUNK_BYTES", 500):
            write_series(folder.path / "large", tile, "float64", 0)  # as a fine grid's would go

        state = State(tile, 2, [FIELDS["sst"]], Clock(60.0, 30.0, 7.0, 11, 4, 480.0))
        state.psi[...], state.own("sst_prev")[...] = (
            PSI[(..., *tile.span())],
            SST[tile.span(Place.CELL)],
        )
        extras = {BLOCKS: -state.psi, COUNTS: np.array([3, 4])}
        write_checkpoint(folder, state, Header("", 0, "", ""), extras)
        for other in (Tile(Tiling(GRID, mpi.size, 1), mpi), Tile.whole(GRID)):
            read, saved = read_checkpoint(folder.checkpoint, other, 2)
            assert read.clock == state.clock
            np.testing.assert_array_equal(read.psi, PSI[(..., *other.span())])
            np.testing.assert_array_equal(read.own("sst_prev"), SST[other.span(Place.CELL)])
            np.testing.assert_array_equal(saved["blocks"], -read.psi)
            assert saved["counts"].tolist() == [3, 4]


if __name__ == "__main__":
    main(Path(sys.argv[1]))
