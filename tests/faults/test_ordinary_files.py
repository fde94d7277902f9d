"""Files as people and other tools save them give the same run as tidy ones."""

import shutil
import unicodedata
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

from tests.config.test_loader import TEXT
from tests.faults.checks import OUT, RUN, WHOLE, settings, steps, succeeds
from tests.io.test_wind import GRID, wind, with_axes
from tests.simulation.runs import assert_same, read, results


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_from_windows_with_values_from_a_paper(pqglu, basis, encoding):
    tidy = f"{TEXT}closure: {{kind: eof-p, basis: {basis}}}\n".replace("10 steps", "43200")
    text = tidy.replace("5e11", "5.D+11").replace("640 km", "640KM").replace("eof-p", "EOF-P")
    text = "# Mémin, 40°N\n" + text.replace("43200", "0.5 days")
    if encoding != "cp1252":
        text = text.replace("e-5", "e\u22125").replace("  ", "\u00a0\u00a0")
    Path("tidy.yaml").write_text(tidy)
    Path("typed.yaml").write_text(text, encoding, newline="\r\n")
    succeeds(pqglu("run", "tidy.yaml", "--output", WHOLE))
    succeeds(pqglu("run", "typed.yaml", "--output", OUT))
    assert_same(WHOLE, OUT)


@pytest.mark.parametrize("name", ["été [1-9] *?", "$a 'b' #c: {d}", "latin-1 \udce9"], ids=ascii)
def test_odd_paths_hold_a_run_that_resumes_and_is_replaced(pqglu, basis, name):
    folder = Path(name)
    folder.mkdir()
    shutil.copy(basis, folder / "basis.nc")
    (folder / "a.yaml").write_text("extends: ../run.yaml\nclosure: {basis: basis.nc}")
    words = ("run", folder / "a.yaml", "--output", folder / name)
    succeeds(pqglu(*words, *steps(20), *settings("output.snapshots.every=1 steps")))
    succeeds(pqglu(*words, *steps(5), "--overwrite"))
    assert "resuming at step 5" in succeeds(pqglu(*words, *steps(10), "--resume")).out
    assert results(folder / name)["snapshots/step"].tolist() == [0, 8]


def test_a_home_folder_and_an_accent_in_two_characters(pqglu, basis, tmp_path):
    shutil.copy(basis, "été.nc")
    here = f"~/{'../' * len(Path.home().resolve().parts)}{tmp_path}"
    typed = unicodedata.normalize("NFD", f"closure.basis={here}/été.nc")
    succeeds(pqglu("run", f"{here}/run.yaml", "--output", f"{here}/there", *settings(typed)))
    assert read("there/restart.nc")["step"] == 40


def state():
    psi = np.pad(np.random.default_rng(0).integers(-999, 999, (3, 19, 15)), [(0,), (1,), (1,)])
    coordinates = {"y": GRID.y(), "x": GRID.x()}
    return xarray.Dataset({"psi": (("layer", "y", "x"), psi * 8.0)}, coordinates)


def turned(data):
    return with_axes(data, 1e-3, units="km").isel(y=slice(None, None, -1)).transpose()


def test_a_wind_and_a_state_from_other_tools(pqglu):
    """Small whole numbers times a power of two, which every form holds exactly."""
    stress = (wind() * 2**20).round() / 2**20
    newtons = stress * 1000
    newtons.taux.attrs["units"] = newtons.tauy.attrs["units"] = "N m-2"
    packed = {"psi": {"dtype": "i2", "scale_factor": 8.0, "_FillValue": -32768}}
    single = {name: {"dtype": "f4"} for name in stress}
    stress.to_netcdf("wind0.nc")
    state().to_netcdf("state0.nc")
    turned(newtons).to_netcdf("wind1.nc", format="NETCDF3_CLASSIC", encoding=single)
    turned(state()).to_netcdf("state1.nc", encoding=packed)
    turned(state()).to_netcdf("state2.nc", format="NETCDF3_64BIT", encoding=packed)
    with h5py.File("wind2.nc", "w") as file:
        file.update({name: stress[name].values.astype(">f4") for name in stress})
    for form in range(3):
        files = settings(f"wind.file=wind{form}.nc", f"initial.file=state{form}.nc")
        succeeds(pqglu(*RUN, *files, *steps(3), "--output", form))
        assert_same(Path("0"), Path(str(form)), tolerance=1e-13)
    first = results(Path("2"))["snapshots/psi"][0]
    np.testing.assert_array_equal(first, state().psi)


def test_an_interval_that_is_no_multiple_of_the_step(pqglu):
    succeeds(pqglu(*RUN, *settings("output.snapshots.every=50 min"), *steps(11)))
    found = results(OUT)
    assert found["snapshots/step"].tolist() == [0, 3, 5, 8, 10]
    assert found["snapshots/time"].tolist() == [0, 3600, 6000, 9600, 12000]
