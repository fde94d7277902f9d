"""Series of records: their segments, and `open_run` on them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pqglu.diagnostics.open_run import open_run
from pqglu.errors import InputError
from pqglu.grid import Grid
from pqglu.io import segments
from pqglu.io.netcdf import add_grid, add_variable
from pqglu.io.segments import SegmentWriter, list_segments
from pqglu.io.writer import Part
from pqglu.parallel.communicator import Communicator
from pqglu.stepping.state import Clock
from pqglu.stepping.variables import VARIABLES

GRID = Grid(8, 9, 1e4)
PSI = np.random.default_rng(0).standard_normal((2, 7, 2, *GRID.shape()))  # member, time, ...


def write(folder, records, publish=True):
    """Daily records, three to a segment."""

    def define(file):
        add_grid(file, GRID, 2)
        add_variable(file, VARIABLES["psi"], series=True)

    writer = SegmentWriter(folder / "snapshots", Communicator.alone(), "snapshots", "a: 1", define)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(segments, "SEGMENT_BYTES", int(3.5 * records[0].nbytes))
        for day, psi in enumerate(records):
            writer.append(Clock(43200.0, 1.0, step=2 * day), {"psi": Part(psi)})
    if publish:
        writer.publish()
    return writer


def test_segments_are_bounded_and_only_whole_ones_show(tmp_path):
    writer = write(tmp_path, PSI[0], publish=False)
    assert [each.steps.tolist() for each in list_segments(writer.folder)] == [[0, 2, 4], [6, 8, 10]]
    assert len(list(writer.folder.glob("*.nc"))) == 2
    writer.publish()
    assert list_segments(writer.folder)[-1].times.tolist() == [6 * 86400]


@pytest.mark.parametrize("lost, records", [(0, "0 to 2"), (1, "3 to 5")])
def test_a_missing_segment_is_named(tmp_path, lost, records):
    folder = write(tmp_path, PSI[0]).folder
    list_segments(folder)[lost].path.unlink()
    with pytest.raises(InputError, match=f"segment is missing.*records {records}"):
        list_segments(folder)
    with pytest.warns(UserWarning, match="segment is missing"):
        assert open_run(tmp_path).sizes["time"] == 4


def test_open_run_has_a_calendar_and_reads_only_what_is_used(tmp_path):
    folder = write(tmp_path, PSI[0]).folder
    data = open_run(tmp_path)
    list_segments(folder)[0].path.unlink()
    assert data.psi.dims == ("time", "layer", "y", "x")
    assert data.time.dt.calendar == "noleap"
    assert data.psi.units == "m2 s-1"
    np.testing.assert_array_equal(data.psi.sel(time="0000-01-05", layer=2)[0], PSI[0, 4, 1])


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    write(folder / "member-000", PSI[0])
    write(folder / "member-002", PSI[1, :4])
    return open_run(folder)


def indices(size):
    some = st.integers(-size, size - 1)
    ends = st.none() | st.integers(0, size)
    return some | st.builds(slice, ends, ends, st.integers(1, 3)) | st.lists(some, min_size=1)


@given(st.tuples(*map(indices, PSI.shape)))
def test_members_of_unequal_length_index_like_an_array(ensemble, key):
    assert ensemble.member.values.tolist() == [0, 2]
    expected = PSI.copy()
    expected[1, 4:] = np.nan
    for axis in reversed(range(PSI.ndim)):
        expected = expected[(slice(None),) * axis + (key[axis],)]
    np.testing.assert_array_equal(ensemble.psi[key].values, expected, strict=True)


def test_a_folder_with_no_snapshots_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no snapshots"):
        open_run(tmp_path)
    with pytest.raises(InputError, match="is not a folder"):
        open_run(tmp_path / "absent")
