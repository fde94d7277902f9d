#!/usr/bin/env bash
# The job of chain.sh that makes an ensemble's initial state and basis from the reference.
# Its arguments are this folder, the reference's, those two files, and options of `pqglu calibrate`.
scripts=$1 reference=$2 state=$3 basis=$4
shift 4
# shellcheck source=slurm/common.sh
source "$scripts/common.sh"

# Neither is ever replaced: members that have begun depend on them.
if [[ -e $state ]]; then
    say "$state exists, and is kept."
elif [[ -n $state ]]; then
    mkdir -p -- "$(dirname -- "$state")"
    cp -- "$reference/restart.nc" "$state.partial"
    mv -- "$state.partial" "$state"
    say "copied the reference's last state to $state"
fi
if [[ -e $basis ]]; then
    say "$basis exists, and is kept."
else
    mkdir -p -- "$(dirname -- "$basis")"
    "${pqglu[@]}" calibrate "$reference" --output "$basis" "$@"
fi
