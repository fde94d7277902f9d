# shellcheck shell=bash
# Submitting jobs, all or none. The scripts that you run source this, with their own arguments.

scripts=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
logs=out/logs
submitted=()
clusters=() # of each job, if sbatch names it, as it does with --clusters
listing=()

# Prints the comment at the top of the script that you ran.
usage() {
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
}

if [[ $1 == -h || $1 == --help ]]; then
    usage
    exit 0
elif (($# < ${least_arguments:?})); then
    usage >&2
    exit 2
fi

# shellcheck source=slurm/common.sh
source "$scripts/common.sh"
command -v sbatch >/dev/null || fail "there is no sbatch here. Run this on a cluster's login node."
[[ $PWD != *\\* ]] || fail "SLURM cannot write a log in a folder with \\ in its path. Work in another."

# A job that is submitted from inside another must not inherit what SLURM set for that one: its
# memory, its tasks, its place in an array. What says how to reach SLURM, or to launch MPI, stays.
unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU
if [[ -n $SLURM_JOB_ID ]]; then
    for name in "${!SLURM_@}" "${!PMI_@}" "${!PMIX_@}" "${!OMPI_COMM_@}" SRUN_CPUS_PER_TASK; do
        case $name in
        SLURM_CONF* | SLURM_CLUSTERS | SLURM_JWT | SLURM_MPI_TYPE | PMIX_MCA_*) ;;
        *) unset "$name" ;;
        esac
    done
fi

# submit KIND OPTION... SCRIPT ARGUMENT...: queues a job that waits for the one submitted before it.
# The first is held until `release`, so that nothing starts if SLURM refuses a later one.
submit() {
    local kind=$1 number=%j wait=(--hold) job cluster=''
    shift
    [[ $kind != ensemble ]] || number=%A_%a
    if ((${#submitted[@]})); then
        wait=("--dependency=afterok:${submitted[-1]}" --kill-on-invalid-dep=yes)
    fi
    mkdir -p "$logs" # SLURM does not make it, and without it a job fails and leaves no message
    job=$(sbatch --parsable --export=ALL "--job-name=pqglu-$kind" --open-mode=append \
        "--output=${PWD//\%/%%}/$logs/$kind-$number.log" "${wait[@]}" "${every_job[@]}" \
        ${clusters[0]:+"--clusters=${clusters[0]}"} "$@") ||
        fail "SLURM refused the $kind job, so nothing is queued. Its options are in $scripts/site.sh."
    [[ $job != *\;* ]] || cluster=${job#*;}
    job=${job%%;*}
    submitted+=("$job") clusters+=("$cluster")
    # Only in a federation, whose numbers begin at 2^26, can a job wait for one on another cluster.
    [[ $cluster == "${clusters[0]}" ]] || ((job >= 1 << 26)) ||
        fail "the $kind job went to another cluster than the one that it waits for, so nothing is" \
            "queued. Give --clusters in every_job only, in $scripts/site.sh."
    number=${number/\%[jA]/$job}
    listing+=("$(printf '%-12s job %s, log %s' "$kind" "$job" "$logs/$kind-${number/\%a/*}.log")")
}

# submit_run KIND FOLDER OPTION... -- ARGUMENT...: queues `pqglu run ARGUMENT...`, writing FOLDER.
submit_run() {
    local kind=$1 folder=$2 options=()
    shift 2
    while [[ $1 != -- ]]; do
        options+=("$1")
        shift
    done
    submit "$kind" "${options[@]}" --requeue "--signal=B:USR1@$warning_seconds" \
        "$scripts/run.sbatch" "$scripts" "$folder" "${@:2}"
}

# submit_reference FOLDER ARGUMENT...
submit_reference() {
    submit_run reference "$1" "${reference_job[@]}" -- "${@:2}"
}

# submit_ensemble FOLDER MEMBERS ARGUMENT...
submit_ensemble() {
    local array=0-$((10#$2 - 1))
    ((members_at_once == 0)) || array+=%$members_at_once
    submit_run ensemble "$1" "${member_job[@]}" "--array=$array" -- "${@:3}"
}

release() {
    local where=${clusters[0]:+--clusters=${clusters[0]}}
    scontrol ${where:+"$where"} release "${submitted[0]}"
    trap - EXIT
    printf '%s\n' "${listing[@]}"
    echo "To stop: scancel ${where:+$where }${submitted[*]}"
}

withdraw() {
    local n
    for n in "${!submitted[@]}"; do
        scancel ${clusters[n]:+"--clusters=${clusters[n]}"} "${submitted[n]}" || true
    done
}

trap withdraw EXIT
