#!/usr/bin/env bash
# Installs pqglu in .venv and runs the tests, those on several ranks too. Arguments go to pytest.
set -euo pipefail
# shellcheck source=run/environment.sh
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"

for argument in "$@"; do
    [[ $argument != --hpc ]] ||
        fail "--hpc is not in this version, which has no mpi4py-fft or PETSc solver to test."
done
prepare mpich,test

cd "$root"
exec python -m pytest -ra --numprocesses 2 --dist loadfile "$@"
