# shellcheck shell=bash disable=SC2034
# Your cluster's settings. This is the only file here that you need to edit.

# Puts a Python that has pqglu first on the PATH. It runs when you submit, and again in each job.
load_software() {
    : # For example:
    # module load python openmpi
    # source "$HOME/pqglu-venv/bin/activate"
}

# Options for srun. Open MPI needs pmix, and MPICH pmi2. `srun --mpi=list` shows what there is.
srun_options=(--mpi=pmix)

# Options for sbatch: those of every job, such as (--account=ocean --partition=compute), and then
# those of each kind. A task is an MPI rank.
every_job=()
reference_job=(--ntasks=64 --mem-per-cpu=1G --time=12:00:00)
member_job=(--ntasks=1 --mem-per-cpu=1G --time=4:00:00)
calibration_job=(--ntasks=1 --mem-per-cpu=4G --time=1:00:00)
report_job=(--ntasks=1 --mem-per-cpu=4G --time=2:00:00)
scaling_job=(--ntasks=64 --exclusive --time=1:00:00)

# The most members that may run at once. With 0, SLURM decides.
members_at_once=0

# So long before its time limit, a run is told to write a checkpoint and return to the queue.
warning_seconds=300

# A run that has been requeued so often fails instead. Submitting it again goes on from there.
most_requeues=100
