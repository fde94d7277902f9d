import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pqglu.errors import InputError
from pqglu.grid import Grid
from pqglu.io.checkpoint import Header, read_checkpoint, read_header, write_checkpoint
from pqglu.io.checksum import checksum, checksum_share
from pqglu.io.folder import RunFolder
from pqglu.io.netcdf import DamagedFileError
from pqglu.io.writer import Part
from pqglu.parallel.tiles import Tile, Tiling
from pqglu.stepping.state import Clock, State

GRID = Grid(9, 11, 1e4)
FIELD = np.random.default_rng(0).standard_normal((2, *GRID.shape()))
HEADER = Header("grid: {dx: 10 km}", 3, "abc", "step 1: a change\n")


def whole_checksum(values):
    return checksum([checksum_share(Part(values), True)])


@given(st.integers(1, 4), st.integers(1, 3))
def test_the_checksum_does_not_depend_on_the_tiling(py, px):
    spans = [Tiling(GRID, py, px).span(rank) for rank in range(py * px)]
    shares = [checksum_share(Part(FIELD[(..., *span)], span), False) for span in spans]
    assert checksum(shares) == whole_checksum(FIELD)


@given(st.integers(0, FIELD.size - 1), st.integers(0, 63))
def test_the_checksum_sees_any_flipped_bit(index, bit):
    other = FIELD.copy()
    other.view(np.uint64).flat[index] ^= np.uint64(1 << bit)
    assert whole_checksum(other) != whole_checksum(FIELD)


def test_the_checksum_sees_values_moved_or_negated():
    variants = [FIELD, -FIELD, FIELD[::-1], FIELD[:, ::-1], FIELD[:, :, ::-1]]
    assert len({whole_checksum(values) for values in variants}) == len(variants)


def write(folder, step):
    state = State(Tile.whole(GRID), 2, (), Clock(60.0, 60.0, step=step))
    state.psi[...], state.psi_prev[...] = FIELD, FIELD[::-1]
    write_checkpoint(folder, state, HEADER, {})


def step_in(path):
    assert read_header(path) == HEADER
    return read_checkpoint(path, Tile.whole(GRID), 2)[0].clock.step


@pytest.mark.parametrize("hard_links", [True, False])
def test_the_last_two_are_kept_and_the_latest_is_never_missing(tmp_path, monkeypatch, hard_links):
    folder, rename, seen = RunFolder(tmp_path), os.replace, []

    def watched(source, target):
        rename(source, target)
        seen.append(step_in(folder.checkpoint))

    def refused(*_):
        raise PermissionError

    monkeypatch.setattr(os, "replace", watched)
    if not hard_links:
        monkeypatch.setattr(os, "link", refused)
    for step in (1, 2, 3):
        write(folder, step)
    assert seen == [1, 1, 2, 2, 3]
    assert step_in(folder.previous) == 2
    assert sorted(os.listdir(tmp_path)) == ["restart.nc", "restart.previous.nc"]


def test_damage_anywhere_is_either_refused_or_harmless(tmp_path):
    folder = RunFolder(tmp_path)
    write(folder, 5)
    whole, refused = folder.checkpoint.read_bytes(), 0
    offsets = [whole.index(b"10 km"), whole.index(FIELD[0, 3].tobytes())]
    offsets += np.random.default_rng(1).integers(len(whole), size=60).tolist()
    for number, offset in enumerate(offsets):
        path = tmp_path / f"{number}.nc"
        path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 4]) + whole[offset + 1 :])
        try:
            header, (state, _) = read_header(path), read_checkpoint(path, Tile.whole(GRID), 2)
        except InputError as error:
            assert isinstance(error, DamagedFileError)
            refused += 1
        else:
            assert number >= 2
            assert (header, state.clock) == (HEADER, Clock(60.0, 60.0, step=5))
            np.testing.assert_array_equal([state.psi, state.psi_prev], [FIELD, FIELD[::-1]])
    assert refused > 10
