#!/usr/bin/env bash
# usage: slurm/scaling.sh [CASE] [option of `pqglu bench`]...
#
# Submits one job that measures strong and weak scaling on 1, 2, 4, ... of its ranks.
# The table is in its log, and the figure in scaling.png.
least_arguments=0
# shellcheck source=slurm/submit.sh
source "$(dirname -- "$0")/submit.sh" || { echo "Run this script itself, not through sbatch."; exit 2; }

ask scaling "$@"
submit scaling "${scaling_job[@]}" "$scripts/command.sbatch" "$scripts" bench --scaling "$@"
release
