"""Starting MPI, and making sure that it is the MPI whose launcher started this process."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pqglu.errors import InputError, PqgluError

if TYPE_CHECKING:
    from pqglu.parallel.communicator import Communicator

# Each launcher's variables for the number of processes and for this one's place. SLURM is last,
# because mpirun inside a job starts its helpers as a step whose size is the number of nodes.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher such as MPICH's mpiexec", "PMI_SIZE", "PMI_RANK"),
    ("SLURM's srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# The variables by which an MPI library finds its launcher and the other ranks.
_LAUNCH_VARIABLES = (
    "PMI_",
    "PMIX_",
    "SLURM_",
    "OMPI_COMM_",
    "OMPI_APP_",
    "OMPI_MCA_ess",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix",
    "MPI_LOCAL",
)


def launched_rank() -> int:
    """This process's place by its launcher's account, known even if MPI does not start."""
    return _launch()[2]


def join_ranks() -> "Communicator":
    """All the ranks of this job."""
    launcher, size, _ = _launch()
    mpi = _load_library()
    library = mpi.get_vendor()[0]
    if size > 1 and launcher == _LAUNCHERS[0][0] and library == "MPICH":
        raise _mismatch(launcher, size, library)
    if not mpi.Is_initialized():
        mpi.Init_thread(mpi.THREAD_FUNNELED)
    if size > 1 and mpi.COMM_WORLD.Get_size() == 1:
        raise _mismatch(launcher, size, library)
    from pqglu.parallel.communicator import Communicator

    return Communicator()


def start_alone() -> None:
    """Start MPI as if there were no launcher.

    In the shell of a job step it would wait for ranks that never come, or fail to reach them.
    """
    mpi = _load_library()
    if mpi.Is_initialized():
        return
    names = [name for name in os.environ if name.startswith(_LAUNCH_VARIABLES)]
    hidden = {name: os.environ.pop(name) for name in names if not name.startswith("PMIX_MCA_")}
    try:
        mpi.Init_thread(mpi.THREAD_FUNNELED)
    finally:
        os.environ.update(hidden)


def _load_library() -> Any:
    try:
        import mpi4py

        mpi4py.rc.initialize = False  # the wrong library may abort the process as it starts
        mpi4py.rc.finalize = True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise PqgluError(
            f"mpi4py found no MPI library ({str(error).splitlines()[0]}). Install one with "
            f"`{Path(sys.executable)} -m pip install mpich`, or load your system's MPI module."
        ) from None
    return MPI


def _launch() -> tuple[str, int, int]:
    for launcher, size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdecimal():
            place = os.environ.get(rank, "")
            return launcher, int(os.environ[size]), int(place) if place.isdecimal() else 0
    return "", 1, 0


def _mismatch(launcher: str, size: int, library: str) -> InputError:
    beside = Path(sys.executable).with_name("mpiexec")
    right = str(beside) if beside.exists() else f"the mpiexec of {library}"
    right += f", or `srun --mpi={'pmix' if library == 'Open MPI' else 'pmi2'}`"
    return InputError(
        f"wrong MPI launcher: {launcher} started {size} processes, but pqglu runs on {library}, "
        f"so each would act alone and write the same files. Start them with {right}. "
        "In an interactive job's shell, use that srun with `--overlap`, and `-n 1` to run alone."
    )
