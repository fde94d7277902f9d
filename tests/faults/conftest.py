from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.faults.jobs import Job
from tests.simulation.runs import make_basis, noisy_config


@pytest.fixture(scope="session")
def job_of(tmp_path_factory):
    """An idle job of so many ranks, launched only if there is none."""
    jobs = {}

    def job_of(*kind):
        if kind not in jobs or jobs[kind].is_busy:
            jobs[kind] = stack.enter_context(closing(Job(tmp_path_factory.mktemp("job"), *kind)))
        return jobs[kind]

    with ExitStack() as stack:
        yield job_of


@pytest.fixture(params=[1, 2], ids=["1 rank", "2 ranks"])
def pqglu(request, job_of):
    return job_of(request.param)


@pytest.fixture(scope="session")
def basis(tmp_path_factory):
    return make_basis(tmp_path_factory.mktemp("basis") / "basis.nc")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch, basis):
    """With run.yaml, which takes 40 noisy steps in out/, and has a checkpoint at step 30."""
    monkeypatch.chdir(tmp_path)
    Path("run.yaml").write_text(noisy_config("out", basis, 40).to_yaml())
