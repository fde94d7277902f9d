# shellcheck shell=bash
# The set-up that quickstart.sh, test.sh and CI share. Source it, then call `prepare EXTRAS`.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=$root/.venv

fail() {
    echo "${0##*/}: $*" >&2
    exit 2
}

# Prints the first Python that is new enough: $PYTHON if it is set, or else one on the PATH.
find_python() {
    local candidate candidates=(python3 python3.14 python3.13 python3.12 python3.11 python)
    [[ -z ${PYTHON:-} ]] || candidates=("$PYTHON")
    for candidate in "${candidates[@]}"; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

# Installs those of the Debian packages that are missing. Without root, it names them and stops.
require_packages() {
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    if ! command -v dpkg-query >/dev/null; then
        echo "This needs what Debian calls: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>&1) == installed ]] ||
            missing+=("$package")
    done
    [[ ${#missing[@]} -gt 0 ]] || return 0
    [[ $EUID -eq 0 ]] ||
        fail "system packages are missing. Install them: sudo apt-get install ${missing[*]}"
    echo "Installing ${missing[*]}"
    "${apt[@]}" update || echo "Going on with the package lists that are here." >&2
    "${apt[@]}" install --yes --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" \
        >/dev/null || fail "apt-get could not install ${missing[*]}."
}

# prepare EXTRAS [REQUIREMENT ...] makes $venv, installs pqglu there, and puts it first on the PATH.
prepare() {
    local extras=$1 python stamp wanted
    shift
    stamp=$venv/installed-$extras
    wanted=$(echo "$root" "$@" && cat "$root/pyproject.toml")
    if ! "$venv/bin/python" -c 'import pip' 2>/dev/null; then
        python=$(find_python) ||
            fail "found no Python 3.11 or later. Install one, or name it: PYTHON=/path/to/python $0"
        echo "Making $venv"
        "$python" -m venv "$venv" ||
            fail "could not make $venv. On Debian and Ubuntu, install python3-venv."
        rm -f -- "$venv"/installed-*
    fi
    if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
        echo "Installing pqglu[$extras]"
        # Compiling every module of every package takes longer than compiling those that are used.
        (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            --no-compile --editable ".[$extras]" "$@") || fail "pip could not install pqglu."
        echo "$wanted" >"$stamp"
    fi
    unset PYTHONDONTWRITEBYTECODE # or every process would compile those modules again
    export PATH=$venv/bin:$PATH
}
