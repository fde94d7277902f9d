"""These take the MPI-IO route in an environment whose h5py has it, and the serial one otherwise."""

from pathlib import Path

from tests.support import run_script


def test_uneven_and_empty_tiles_make_the_global_fields(tmp_path):
    done = run_script(Path(__file__).with_name("tiles_script.py"), tmp_path, ranks=4)
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.rglob("*.nc"))) == 12
    assert not list(tmp_path.rglob(".*"))
