"""Checkpoints: all that an exact restart needs, checksummed, and readable on any tiling."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pqglu.grid import Place
from pqglu.io.atomic import publish_twin
from pqglu.io.checksum import checksum, checksum_share
from pqglu.io.folder import RunFolder
from pqglu.io.netcdf import (
    DamagedFileError,
    add_grid,
    add_variable,
    get_text,
    open_file,
    set_text,
)
from pqglu.io.variables import VARIABLES, Variable
from pqglu.io.writer import Part, TileWriter
from pqglu.parallel.tiles import Tile
from pqglu.stepping.state import Clock, State

KIND = "checkpoint"


@dataclass(frozen=True)
class Header:
    """What a checkpoint says of the run that wrote it. Each is a global attribute."""

    configuration: str
    member: int
    basis_fingerprint: str  # empty without a basis
    history: str  # a line for each key that a resume has changed
    # A line for the wind's file and the draws', with its SHA-256. Early checkpoints lack this, so
    # the header's checksum leaves it out.
    input_fingerprints: str = ""


def write_checkpoint(
    folder: RunFolder, state: State, header: Header, extras: Mapping[Variable, NDArray[Any]]
) -> None:
    """Write the state and the callbacks' `extras`, and keep the checkpoint before. Collective."""
    tile, clock = state.tile, state.clock
    values = {VARIABLES[name]: getattr(state, name) for name in _field_names(state)}
    values[VARIABLES["time"]] = np.array(clock.time, np.float64)
    for field in fields(Clock):
        values[VARIABLES[field.name]] = np.array(getattr(clock, field.name), field.type)
    values.update(extras)
    parts = {
        variable.name: Part(np.asarray(own), tile.span(variable.place) if variable.place else None)
        for variable, own in values.items()
    }
    checksums = _checksums(parts, tile)

    def define(file: h5py.File) -> None:
        add_grid(file, tile.grid, state.layer_count)
        for variable in values:
            own, span = parts[variable.name]
            if span is None:
                dataset = add_variable(file, variable, own)
            else:
                dataset = add_variable(file, variable, dtype=own.dtype, leading=own.shape[:-2])
            set_text(dataset, {"checksum": checksums[variable.name]})
            if variable.place:
                set_text(dataset, {"place": variable.place.name.lower()})
        file.attrs["member"] = header.member
        set_text(file, {"basis_fingerprint": header.basis_fingerprint, "history": header.history})
        if header.input_fingerprints:
            set_text(file, {"input_fingerprints": header.input_fingerprints})
        set_text(file, {"checksum": _header_checksum(header, checksums)})

    def keep_previous() -> None:
        if folder.checkpoint.exists():
            publish_twin(folder.checkpoint, folder.previous)

    writer = TileWriter(folder.checkpoint, tile.mpi, KIND, header.configuration, define)
    writer.write({name: part for name, part in parts.items() if part.span is not None})
    writer.publish(keep_previous)


def read_header(path: Path) -> Header:
    """The header, checked against its checksum. Not collective."""
    with open_file(path, KIND) as file, _detecting_damage(path):
        header = Header(
            get_text(file, "configuration"),
            int(file.attrs["member"]),
            get_text(file, "basis_fingerprint"),
            get_text(file, "history"),
            get_text(file, "input_fingerprints"),
        )
        if get_text(file, "checksum") != _header_checksum(header, _checksummed(file)):
            raise DamagedFileError(f"{path} is damaged: its header fails its checksum.")
    return header


def read_checkpoint(
    path: Path, tile: Tile, layer_count: int
) -> tuple[State, dict[str, NDArray[Any]]]:
    """The state and the callbacks' extras, each rank reading and checking its tile. Collective."""
    parts, expected = {}, {}
    with tile.mpi.agreeing(), open_file(path, KIND) as file, _detecting_damage(path):
        for name, dataset in _checksummed(file).items():
            place = get_text(dataset, "place")
            span = tile.span(Place[place.upper()]) if place else None
            own = dataset[(..., *(span or ()))]
            parts[name] = Part(own.astype(own.dtype.newbyteorder("="), copy=False), span)
            expected[name] = get_text(dataset, "checksum")
    found = _checksums(parts, tile)
    if wrong := [name for name in parts if found[name] != expected[name]]:
        raise DamagedFileError(f"{path} is damaged: the checksum fails for {', '.join(wrong)}.")

    values = {name: part.values for name, part in parts.items()}
    clock = Clock(**{field.name: values.pop(field.name).item() for field in fields(Clock)})
    state = State(tile, layer_count, "sst" in values, clock)
    for name in _field_names(state):
        getattr(state, name)[...] = values.pop(name)
    del values["time"]
    return state, values


def _field_names(state: State) -> tuple[str, ...]:
    return ("psi", "psi_prev") + ("sst", "sst_prev") * state.has_sst


def _checksums(parts: Mapping[str, Part], tile: Tile) -> dict[str, str]:
    mine = {name: checksum_share(part, tile.mpi.is_root) for name, part in parts.items()}
    everyone = tile.mpi.comm.allgather(mine)
    return {name: checksum(shares[name] for shares in everyone) for name in parts}


def _checksummed(file: h5py.File) -> dict[str, h5py.Dataset]:
    datasets = {name: file[name] for name in file}
    return {name: dataset for name, dataset in datasets.items() if "checksum" in dataset.attrs}


def _header_checksum(header: Header, names: Iterable[str]) -> str:
    """It covers the names of the variables too, so that a lost one shows."""
    items = [header.configuration, str(header.member), header.basis_fingerprint, header.history]
    text = "\0".join(items + sorted(names))
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


@contextmanager
def _detecting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, LookupError, RuntimeError, ValueError, TypeError) as error:  # all from h5py
        raise DamagedFileError(f"{path} is damaged: {error}.") from None
