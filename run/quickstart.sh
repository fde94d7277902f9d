#!/usr/bin/env bash
# Installs pqglu in .venv, spins up two gyres on two ranks, and draws them.
set -euo pipefail
# shellcheck source=run/environment.sh
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"

[[ $# -eq 0 ]] || fail "takes no arguments. It installs pqglu in .venv, runs it and draws the result."
prepare mpich

output=$root/out/quickstart
mpiexec -n 2 python -m pqglu run "$root/run/quickstart.yaml" --output "$output" --resume
python -m pqglu plot "$output" --overwrite
printf '\nTo use pqglu yourself:  source %q\n' "$venv/bin/activate"
