#!/usr/bin/env bash
# usage: slurm/reference.sh CONFIG [--output DIR] [--set KEY=VALUE]...
#
# Submits one run, which returns to the queue at each time limit until it is finished.
# The same command goes on with a run that was stopped.
least_arguments=1
# shellcheck source=slurm/submit.sh
source "$(dirname -- "$0")/submit.sh" || { echo "Run this script itself, not through sbatch."; exit 2; }

folder=$(ask reference "$@")
submit_reference "$folder" "$@"
release
