#!/usr/bin/env bash
# A job that is one pqglu command. Its arguments are this folder, and then the command's.
scripts=$1
shift
# shellcheck source=slurm/common.sh
source "$scripts/common.sh"

"${pqglu[@]}" "$@"
