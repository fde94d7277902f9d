#!/usr/bin/env bash
# The job of reference.sh and ensemble.sh: `pqglu run`, requeued until it is finished.
# Its arguments are this folder, the run's folder, and those of `pqglu run`.

# The warning comes to this shell and not to the ranks, because they may not exist yet.
warned='' ranks=''
tell_ranks() {
    [[ -z $ranks ]] || kill -USR1 "$ranks" 2>/dev/null || true # srun passes it on
}
trap 'warned=yes; tell_ranks; echo "pqglu: the time limit is near, so the run must stop."' USR1

scripts=$1 folder=$2
shift 2
# shellcheck source=slurm/common.sh
source "$scripts/common.sh"

stopped_early=75
fewest_steps=10 # a run that is warned as it starts still takes a step or two
most_idle_starts=3
reminder_seconds=20

job=$SLURM_JOB_ID member=()
if [[ -n $SLURM_ARRAY_TASK_ID ]]; then
    # The last task's own id is also the array's, and would requeue every member.
    job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    member=(--member "$SLURM_ARRAY_TASK_ID")
fi
requeues=${SLURM_RESTART_COUNT:-0}
record=out/logs/.progress-$job # the step at the last requeue, and the idle starts in a row

# Sets $status.
run_ranks() {
    local seconds=0
    "${pqglu[@]}" run "$@" "${member[@]}" --resume &
    ranks=$!
    while kill -0 "$ranks" 2>/dev/null; do
        if [[ -z $warned ]]; then
            wait "$ranks" || true # a signal ends the wait
        else
            sleep 1 || true
            # srun drops a signal that comes as it is starting the ranks.
            ((++seconds % reminder_seconds)) || tell_ranks
        fi
    done
    wait "$ranks" && status=0 || status=$?
}

give_up() {
    say "error: $* It is not requeued. Submitting it again goes on from the last checkpoint."
    rm -f -- "$record"
    exit "$status"
}

# Sets $step.
check_progress() {
    local before=0 idle=0
    step=$(ask step "$folder" "${member[@]}")
    if ((requeues > 0)) && [[ -s $record ]]; then
        read -r before idle <"$record"
    fi
    idle=$((step - before < fewest_steps ? idle + 1 : 0))
    ((idle < most_idle_starts)) ||
        give_up "$idle starts in a row made no progress. The job needs a --time well above" \
            "warning_seconds, in $scripts/site.sh."
    ((requeues < most_requeues)) ||
        give_up "the job has had its $most_requeues requeues (most_requeues in $scripts/site.sh)."
    echo "$step $idle" >"$record"
}

requeue() {
    local pause state
    unset SLURM_CLUSTERS "${!SQUEUE_@}" # a user's defaults could hide this job, or name another
    for pause in 0 5 15 45; do # a busy controller may not answer
        sleep "$pause"
        state=$(squeue --noheader --states=all --jobs="$job" --format=%T) || continue
        case $state in
        RUNNING | SIGNALING | STOPPED | SUSPENDED | RESIZING | CONFIGURING) ;;
        '') continue ;;
        *) give_up "SLURM is ending the job." ;; # as after scancel, which a requeue would undo
        esac
        say "unfinished at step $step, so job $job returns to the queue."
        scontrol requeue "$job" && return
    done
    give_up "SLURM refused to requeue job $job."
}

say "job $job, start $((requeues + 1)), on $SLURM_JOB_NODELIST at $(date '+%F %T')"
status=$stopped_early
[[ -n $warned ]] || run_ranks "$@"
trap '' USR1

if ((status == 0)); then
    rm -f -- "$record"
    exit 0
fi
# A warning kills ranks that have only just started, and have written nothing. Their status may be
# anything. If it was a real failure, the next start meets it again with no warning.
((status == stopped_early)) || [[ -n $warned ]] || give_up "the job failed with exit code $status."
check_progress
requeue
exit "$stopped_early" # never 0, which would start the jobs that wait for this one
