#!/usr/bin/env bash
# Installs pqglu in .venv and runs the tests, those on several ranks too.
#
#     run/test.sh [--hpc] [tests/PATH ...] [pytest's options]
#
# --hpc goes on to the tests of the cluster's stack, in .venv-hpc on the system's Open MPI.
set -euo pipefail
# shellcheck source=run/environment.sh
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"

HPC_PACKAGES=(
    build-essential pkg-config patchelf
    openmpi-bin libopenmpi-dev libhdf5-openmpi-dev libfftw3-dev liblapack-dev
    slurmctld slurmd slurm-client munge iproute2 shellcheck netcdf-bin
)
NONE_SELECTED=5 # pytest's exit code

# Makes .venv-hpc, after .venv.
prepare_hpc() {
    local folder folders kept=() pins
    # The mpich wheel's mpicc and mpiexec would hide the system's.
    IFS=: read -ra folders <<<"$PATH"
    for folder in "${folders[@]}"; do
        [[ -f $folder/../pyvenv.cfg ]] || kept+=("$folder")
    done
    PATH=$(IFS=: && echo "${kept[*]}")
    # With the same Python and numba, the kernels that .venv has compiled serve here too.
    PYTHON=$venv/bin/python
    mapfile -t pins < <("$PYTHON" -m pip freeze --exclude-editable | grep -E '^(numba|numpy)==')
    venv=$root/.venv-hpc
    prepare test pytest-mpi "${pins[@]}"
    "$root/run/wheels.sh"
    # All ranks are on this machine, and looking for a network would slow each launch.
    export OMPI_MCA_pml=ob1 OMPI_MCA_btl=^ofi,openib,uct
}

# Runs pytest. `status` becomes its first failure, or success once any test has been selected.
run_tests() {
    local code=0
    python -m pytest -ra --numprocesses 2 --dist loadfile --no-loadscope-reorder "$@" ||
        code=$?
    if [[ $status -eq $NONE_SELECTED || ($status -eq 0 && $code -ne $NONE_SELECTED) ]]; then
        status=$code
    fi
}

hpc=false options=() plain_paths=() hpc_paths=() status=$NONE_SELECTED
for argument in "$@"; do
    case ${argument#./} in
    --hpc) hpc=true ;;
    tests/hpc* | tests/scaling*) hpc_paths+=("$argument") ;;
    tests/?*) plain_paths+=("$argument") ;;
    tests | tests/) ;;
    *) options+=("$argument") ;;
    esac
done
[[ ${#hpc_paths[@]} -eq 0 ]] || $hpc || fail "${hpc_paths[0]} needs --hpc."
if [[ $((${#plain_paths[@]} + ${#hpc_paths[@]})) -eq 0 ]]; then
    plain_paths=(tests) hpc_paths=(tests/hpc tests/scaling)
fi

cd "$root"
! $hpc || require_packages "${HPC_PACKAGES[@]}"
prepare mpich,test
[[ ${#hpc_paths[@]} -gt 0 ]] || hpc=false
if $hpc; then
    python -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' \
        2>/dev/null || require_packages python3-dev
    # In the time that the first tests leave. The second call finds it done, or gives its error.
    set -m # a group of its own, which ends with this script
    (renice -n 19 -p "$BASHPID" && prepare_hpc) </dev/null >/dev/null 2>&1 &
    set +m
    trap 'kill -- "-$!" 2>/dev/null || true' EXIT
fi
[[ ${#plain_paths[@]} -eq 0 ]] || run_tests "${plain_paths[@]}" ${options[@]+"${options[@]}"}
if $hpc; then
    wait
    trap - EXIT
    prepare_hpc
    run_tests "${hpc_paths[@]}" ${options[@]+"${options[@]}"}
fi
exit "$status"
