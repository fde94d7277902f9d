"""Starting PETSc, and giving it options and matrices."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import petsc4py
from mpi4py import MPI

from pqglu.errors import InputError
from pqglu.parallel.communicator import Communicator
from pqglu.stepping.solvers.hierarchy import Rows

# PETSc would take over the signals that stop a run. It starts on each rank alone, because ranks
# outside this model's may never start it. If a script has started it, this does nothing.
petsc4py.init(["pqglu", "-no_signal_handler"], comm=MPI.COMM_SELF)

from petsc4py import PETSc  # noqa: E402

PREFIX = "pqglu_"  # keeps our options apart from those of a script that uses PETSc too


@contextmanager
def using_options(
    defaults: dict[str, str], given: dict[str, str], mpi: Communicator, where: str
) -> Iterator[None]:
    """Options for a solver that is set up in the block. A wrong or unused one is refused."""
    database = PETSc.Options(PREFIX)
    for name, value in (defaults | given).items():
        database[name] = value or None
    try:
        yield
        used = mpi.max([database.used(name) for name in given])
    except PETSc.Error as error:
        raise InputError(f"{where}: PETSc cannot use these options: {_cause(error)}") from None
    finally:
        for name in defaults | given:
            del database[name]
    if unused := [f"-{name}" for name, was in zip(given, used, strict=True) if not was]:
        raise InputError(
            f"{where}: PETSc's solver has no use for {', '.join(unused)}. Correct or remove it. "
            "Options of the whole library, such as -log_view, go in the variable PETSC_OPTIONS."
        )


def _cause(error: PETSc.Error) -> str:
    """PETSc's own words, without its stack of calls."""
    lines = [re.sub(r"^\[\d+\] ", "", line) for line in str(error).splitlines()[1:]]
    return ". ".join(line.rstrip(".") for line in lines if "() at " not in line) + "."


def filled(matrix: PETSc.Mat, rows: Rows) -> PETSc.Mat:
    starts, columns = (indices.astype(PETSc.IntType) for indices in rows[:2])
    matrix.setValuesCSR(starts, columns, rows.values)
    matrix.assemble()
    return matrix
