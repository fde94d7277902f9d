"""One file written by several ranks, each giving its own part. No rank holds a whole field.

With an MPI build of h5py the ranks write together through MPI-IO. Otherwise the first rank
receives and writes one part at a time. The file's content is the same either way.
"""

import io
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from pqglu.errors import PqgluError
from pqglu.io.atomic import partial_path, publish, reporting_write_errors, reserve
from pqglu.io.netcdf import CHUNK_BYTES, HDF5_FORMAT, WRITTEN_BY, handle, handles, start_file
from pqglu.parallel.communicator import Communicator

STRUCTURE_BYTES = 64 << 10  # room for HDF5's index of chunks
LONGEST_PATH = 230  # bytes: Open MPI 4 adds a suffix in a buffer of 256, and aborts if it is full


def suits_mpi_io(path: Path) -> bool:
    """Whether h5py has MPI-IO and can open `path` with it. A colon would name a file system."""
    name = os.fsencode(path)
    return bool(h5py.get_config().mpi) and b":" not in name and len(name) <= LONGEST_PATH


class Part(NamedTuple):
    """One rank's share of a variable, which may be empty.

    `span` is the global (y, x) slices that `values` covers. None means that `values` is the whole
    variable, the same on all ranks.
    """

    values: NDArray[Any]
    span: tuple[slice, slice] | None = None


class TileWriter:
    """A file in the making. Every method is collective, and fails on all ranks or on none.

    `define` runs on the first rank only, and adds the file's variables and attributes.
    """

    def __init__(
        self,
        path: Path,
        mpi: Communicator,
        kind: str,
        configuration: str,
        define: Callable[[h5py.File], None],
        history: str = WRITTEN_BY,
    ) -> None:
        self.path = path
        self.mpi = mpi
        self._partial = mpi.comm.bcast(partial_path(path))
        self._together = mpi.size > 1 and suits_mpi_io(self._partial)
        self._failure: PqgluError | None = None
        self._file: h5py.File | None = None
        self._datasets: dict[str, h5py.h5d.DatasetID] = {}
        self._transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        self._needed = self._reserved = 0  # bytes, known to the first rank
        compressed = False
        with self._deferring_errors():
            if mpi.is_root:
                path.parent.mkdir(parents=True, exist_ok=True)
                with start_file(outline := io.BytesIO(), kind, configuration, history) as file:
                    define(file)
                    compressed = any(one.get_create_plist().get_nfilters() for one in handles(file))
                self._needed = self._partial.write_bytes(outline.getbuffer())
        self._agree()
        with self._deferring_errors():
            if self._together:
                self._transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
                self._file = h5py.File(
                    self._partial, "r+", libver=HDF5_FORMAT, driver="mpio", comm=mpi.comm
                )
            elif mpi.is_root:
                # A compressed chunk must wait in the cache for all its tiles. Others go straight
                # to the disk, which saves a copy.
                cache = 8 * CHUNK_BYTES * compressed
                self._file = h5py.File(
                    self._partial, "r+", libver=HDF5_FORMAT, locking=False, rdcc_nbytes=cache
                )
        self._agree()

    def write(self, parts: Mapping[str, Part], first: int | None = None) -> None:
        """Fill variables. With `first`, add records from that one on, along the parts' first axis.

        A large variable goes a layer at a time, which keeps the copies small.
        """
        self._reserve(parts, first)
        for name, (values, span) in parts.items():
            corner = np.zeros(values.ndim, int)
            if first is not None:
                corner[0] = first
                if self._file is not None:
                    with self._deferring_errors():
                        series = self._dataset(name)
                        series.set_extent((first + len(values), *series.shape[1:]))
            if span is None:
                self._put(name, values, tuple(corner), self.mpi.is_root)
                continue
            corner[-2:] = span[0].start, span[1].start
            if not self.mpi.max(values.nbytes > CHUNK_BYTES):
                self._put_tiles(name, values, tuple(corner))
                continue
            for index in np.ndindex(values.shape[:-2]):
                self._put_tiles(name, values[index], tuple(corner + (*index, 0, 0)))
        self._agree()

    def publish(self, before_rename: Callable[[], None] = lambda: None) -> None:
        """Close the file and give it its name."""
        self._close()
        self._agree()
        with self._deferring_errors():
            if self.mpi.is_root:
                _release_reserve(self._partial)
                before_rename()
                publish(self._partial, self.path)
        self._agree()

    def discard(self) -> None:
        """Leave nothing behind."""
        self._close()
        if self.mpi.is_root:
            with suppress(OSError):
                self._partial.unlink()

    def _reserve(self, parts: Mapping[str, Part], first: int | None) -> None:
        """Meet a full disk before HDF5 does: older releases crash on one, and Open MPI's
        collective write does not report it."""
        with self._deferring_errors():
            if self.mpi.is_root:
                for name, (values, _) in parts.items():
                    dataset = self._dataset(name)
                    shape = dataset.shape if first is None else (len(values), *dataset.shape[1:])
                    self._needed += math.prod(shape) * dataset.dtype.itemsize
                room = self._needed + self._needed // 32 + STRUCTURE_BYTES
                reserve(self._partial, self._reserved, room)
                self._reserved = room
        self._agree()

    def _put_tiles(self, name: str, values: NDArray[Any], corner: tuple[int, ...]) -> None:
        comm = self.mpi.comm
        if self._file is None:
            comm.ssend((values, corner), dest=0)  # synchronous, so tiles do not pile up there
            return
        self._put(name, values, corner)
        if not self._together:
            for rank in range(1, self.mpi.size):
                self._put(name, *comm.recv(source=rank))

    def _put(
        self, name: str, values: NDArray[Any], corner: tuple[int, ...], mine: bool = True
    ) -> None:
        """Write a block. This is h5py's low level, because its high level skips an empty block,
        and the other ranks would wait for that one for ever."""
        if self._file is None:
            return
        with self._deferring_errors():
            dataset = self._dataset(name)
            values = np.asarray(values, dataset.dtype, order="C")  # HDF5 converts only in serial
            in_file = dataset.get_space()
            in_memory = h5py.h5s.create_simple((1,))
            if not (mine and values.size):
                in_file.select_none()
                in_memory.select_none()
            elif corner:
                count = (1,) * (len(corner) - values.ndim) + values.shape
                in_file.select_hyperslab(corner, count)
                in_memory = h5py.h5s.create_simple(count)  # the same shape is HDF5's fast path
            dataset.write(in_memory, in_file, values, dxpl=self._transfer)

    def _dataset(self, name: str) -> h5py.h5d.DatasetID:
        if name not in self._datasets:
            assert self._file is not None
            self._datasets[name] = handle(self._file, name)
        return self._datasets[name]

    def _close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with self._deferring_errors():
                file.flush()
            with self._deferring_errors():
                file.close()
        self._datasets.clear()

    @contextmanager
    def _deferring_errors(self) -> Iterator[None]:
        """Keep a failure until `_agree`, so that this rank still answers the others."""
        try:
            with reporting_write_errors(self.path):
                yield
        except PqgluError as error:
            self._failure = self._failure or error

    def _agree(self) -> None:
        try:
            with self.mpi.agreeing():
                if self._failure is not None:
                    raise self._failure
        except PqgluError:
            self.discard()
            raise


def _release_reserve(path: Path) -> None:
    """Cut a closed file at the end-of-file address that its version 2 superblock gives."""
    with open(path, "r+b") as file:
        superblock = file.read(36)
        if superblock[8:10] == bytes([2, 8]):  # the version, and the size of an address
            file.truncate(int.from_bytes(superblock[28:], "little"))
