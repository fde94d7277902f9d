#!/usr/bin/env bash
# usage: slurm/chain.sh REFERENCE_CONFIG ENSEMBLE_CONFIG MEMBERS [option of `pqglu calibrate`]...
#
# Submits reference -> calibration -> ensemble -> report. Each starts when the one before it has
# finished, and is cancelled if that one fails. The same command goes on from where it stopped.
least_arguments=3
# shellcheck source=slurm/submit.sh
source "$(dirname -- "$0")/submit.sh" || { echo "Run this script itself, not through sbatch."; exit 2; }

plan=$(ask chain "$@")
{
    IFS= read -r reference
    IFS= read -r ensemble
    IFS= read -r state
    IFS= read -r basis
    mapfile -t calibration
} <<<"$plan"

submit_reference "$reference" "$1"
submit calibration "${calibration_job[@]}" "$scripts/calibrate.sbatch" "$scripts" \
    "$reference" "$state" "$basis" "${calibration[@]}" "${@:4}"
submit_ensemble "$ensemble" "$3" "$2"
submit report "${report_job[@]}" "$scripts/command.sbatch" "$scripts" \
    compare "$reference" "$ensemble" --output "$ensemble/report" --overwrite
release
echo "The report will be $ensemble/report/report.html"
