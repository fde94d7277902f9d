#!/usr/bin/env bash
# usage: slurm/ensemble.sh CONFIG MEMBERS [--output DIR] [--set KEY=VALUE]...
#
# Submits an ensemble as a job array, one member to a job.
# The same command goes on with the members that are unfinished, and a larger number adds more.
least_arguments=2
# shellcheck source=slurm/submit.sh
source "$(dirname -- "$0")/submit.sh" || { echo "Run this script itself, not through sbatch."; exit 2; }

folder=$(ask ensemble "$@")
submit_ensemble "$folder" "$2" "$1" "${@:3}"
release
