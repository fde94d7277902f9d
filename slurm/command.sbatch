#!/usr/bin/env bash
# A job that is one pqglu command. Its arguments are this folder, and then the command's.
scripts=$1
shift
# shellcheck source=slurm/common.sh
source "$scripts/common.sh"

# A comparison is one task's work. Any others would exit at once, and srun would then end it too.
[[ $1 != compare ]] || pqglu=(srun --nodes=1 --ntasks=1 "${pqglu[@]:1}")
"${pqglu[@]}" "$@"
