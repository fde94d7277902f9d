import pytest

from tests.simulation.runs import make_basis


@pytest.fixture(scope="session")
def basis(tmp_path_factory):
    return make_basis(tmp_path_factory.mktemp("basis") / "basis.nc")
