#!/usr/bin/env bash
# Builds h5py, mpi4py-fft and PETSc on the MPI of `mpicc`, and installs them for `python`.
#
#     run/wheels.sh [hdf5] [fft] [petsc]        all three if none is named
#
# The wheels are kept in ~/.cache/pqglu-wheels, or in $PQGLU_WHEELS, so each is built once.
set -euo pipefail
# shellcheck source=run/environment.sh
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"

# These options make the build short. For speed, set the variable with COPTFLAGS=-O3 instead.
: "${PETSC_CONFIGURE_OPTIONS:=--with-fc=0 --with-cxx=0 --with-debugging=0 --with-x=0 --with-cuda=0 COPTFLAGS=-O1}"
export PETSC_CONFIGURE_OPTIONS

pip() {
    python -m pip --quiet --disable-pip-version-check "$@"
}

# All that a wheel is tied to. A change in any of it gives a new folder of wheels.
toolchain() {
    python -c 'import sysconfig; print(sysconfig.get_config_var("SOABI"))'
    mpicc -show
    mpiexec --version
    pkg-config --modversion hdf5-openmpi fftw3 2>/dev/null || true
    echo "${HDF5_DIR:-} ${FFTW_ROOT:-} ${FFTW_DIR:-} $PETSC_CONFIGURE_OPTIONS"
}

# provide NAME VERSION [VARIABLE=VALUE ...] installs a package, after building it if need be.
provide() {
    local name=$1 version=$2 folder=$cache/$1-$2 scratch
    shift 2
    if [[ ! -d $folder ]]; then
        echo "Building $name $version, once, in $cache"
        pip install --upgrade 'setuptools>=77' wheel cython pkgconfig
        scratch=$(mktemp -d "$folder.XXXXXX")
        # In an isolated build pip would compile mpi4py again, which takes longer than all this.
        env "$@" python -m pip wheel --verbose --no-deps --no-build-isolation --no-cache-dir \
            --no-binary "$name" --wheel-dir "$scratch" "$name==$version" >"$scratch/log" 2>&1 || {
            tail -n 30 -- "$scratch/log" >&2
            fail "could not build $name. The whole log is $scratch/log."
        }
        [[ -d $folder ]] || mv -- "$scratch" "$folder"
    fi
    [[ $installed == *"file://$folder/"* ]] ||
        pip install --no-deps --no-compile --force-reinstall "$folder"/*.whl
}

[[ $# -gt 0 ]] || set -- hdf5 fft petsc
for part in "$@"; do
    [[ $part =~ ^(hdf5|fft|petsc)$ ]] || fail "cannot build '$part'. Name hdf5, fft or petsc."
done
command -v mpicc >/dev/null || fail "found no mpicc. Load your MPI's module, or install libopenmpi-dev."
python -c 'import mpi4py, numpy' 2>/dev/null ||
    fail "'python' has no mpi4py or NumPy. Activate the environment that you installed pqglu in."
installed=$(python -m pip freeze --exclude-editable)
! grep -qi '^mpich\b' <<<"$installed" ||
    fail "this environment has the mpich wheel, which hides the system's MPI. Use another one."

cache=${PQGLU_WHEELS:-${XDG_CACHE_HOME:-$HOME/.cache}/pqglu-wheels}/$(toolchain | cksum | cut -d' ' -f1)
mkdir -p -- "$cache"
for part in "$@"; do
    case $part in
    hdf5)
        library=()
        [[ -n ${HDF5_DIR:-} ]] || ! pkg-config --exists hdf5-openmpi ||
            library=(HDF5_PKGCONFIG_NAME=hdf5-openmpi)
        provide h5py 3.16.0 CC=mpicc HDF5_MPI=ON CFLAGS='-O1 -g0' "${library[@]}"
        ;;
    fft) provide mpi4py-fft 2.0.6 ;;
    petsc)
        provide petsc 3.26.2
        provide petsc4py 3.26.1 CFLAGS='-O0 -g0'
        ;;
    esac
done
