# shellcheck shell=bash
# What the submitting scripts and the jobs share. Source it with $scripts set to this folder.

# No -u: environment modules read unset variables, and an old bash takes an empty array for one.
set -eo pipefail

say() {
    echo "pqglu: $*" >&2
}

fail() {
    say "error: $*"
    exit 2
}

# Answers a question about a configuration or a run. It starts no MPI, which a login node may lack.
ask() {
    MPI4PY_RC_INITIALIZE=0 MPI4PY_RC_FINALIZE=0 python -P -m pqglu.cli.jobs "$@"
}

# shellcheck source=slurm/site.sh
source "${scripts:?}/site.sh"
for setting in members_at_once warning_seconds most_requeues; do
    [[ ${!setting} =~ ^(0|[1-9][0-9]{0,4})$ ]] ||
        fail "$scripts/site.sh: $setting must be a whole number, not '${!setting}'."
done
# SLURM keeps it in 16 bits, and sends no warning at all for 0.
((warning_seconds >= 1 && warning_seconds <= 65535)) ||
    fail "$scripts/site.sh: warning_seconds must be from 1 to 65535."

trap 'say "error: load_software failed. Correct it in $scripts/site.sh."' EXIT
load_software
trap - EXIT
python -P -c 'import pqglu' 2>/dev/null ||
    fail "the python on the PATH has no pqglu. Activate its environment in load_software," \
        "in $scripts/site.sh."

# The words that start pqglu on the job's ranks. A rank that dies must not leave the others waiting.
# But --kill-on-bad-exit would also end those that are just slower to exit, and hide their code.
# shellcheck disable=SC2034
pqglu=(srun --export=ALL --kill-on-bad-exit=0 --wait=120 "${srun_options[@]}" python -P -m pqglu)
