# shellcheck shell=bash
# What the job scripts in this folder share. See docs/cluster.md.

# Site settings. Edit them here, or set them in the environment of sbatch.
: "${NSCHANNEL:=nschannel}"                # the program
: "${NSCHANNEL_LAUNCHER:=srun --mpi=pmix}" # or mpirun
: "${NSCHANNEL_MODULES:=}"                 # for `module load`, such as "openmpi hdf5"
: "${NSCHANNEL_RESULTS:=results}"          # holds a folder for each run

# Exit status of a run that stopped early with a checkpoint.
readonly STOPPED=75

# The bare number of a job array's last task would stand for the whole array.
job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# Not every launcher passes a signal on, so `launch` asks the run in `running` to stop. The shell has to outlive SIGTERM
# too, or SLURM would kill the ranks in the middle of their checkpoint.
running=
stopping=
trap 'stopping=yes' USR1 TERM

if [[ -n $NSCHANNEL_MODULES ]]; then
    read -ra modules <<<"$NSCHANNEL_MODULES"
    module load "${modules[@]}" || exit
fi

# Ranks that exit with 75 must not get the others killed, but a rank that dies must not leave them waiting for ever.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=${SLURM_WAIT:-60}
# Since SLURM 22.05, srun does not inherit --cpus-per-task. But mpirun starts its daemons through srun, and this would
# confine all the ranks of a node to the CPUs and the memory of one.
if [[ " $NSCHANNEL_LAUNCHER " == *[\ /]srun\ * ]]; then
    export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
else
    unset SRUN_CPUS_PER_TASK
fi
# After SIGTERM, Open MPI 4's mpirun would give the ranks only one second to write their checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}

say() {
    echo "job $job: $*"
}

# job_field FORMAT: what squeue knows about this job, with times in Unix seconds.
job_field() {
    SLURM_TIME_FORMAT=%s squeue --noheader --states=all --jobs="$job" --format="$1"
}

# launch RANKS ARGUMENT...: runs the program and returns its exit status.
launch() {
    local launcher launched
    read -ra launcher <<<"$NSCHANNEL_LAUNCHER"
    # mpirun would bind a rank and all its threads to one core.
    ((${SLURM_CPUS_PER_TASK:-1} == 1)) || [[ ${launcher[*]} != *mpirun ]] || launcher+=(--bind-to none)
    # In the background, because a shell runs no trap while it waits for a command in the foreground.
    "${launcher[@]}" -n "$1" "$NSCHANNEL" "${@:2}" &
    launched=$!
    # A trap ends `wait` early. The request is repeated, since a run that is still starting takes it for a stale one.
    while kill -0 "$launched" 2>/dev/null; do
        if [[ -n $stopping && -n $running ]]; then
            "$NSCHANNEL" stop "$running" >/dev/null 2>&1
            sleep 0.5
        else
            wait "$launched"
        fi
    done
    wait "$launched"
}

# reached FOLDER: the steps up to the run's last orderly stop, with those of its spin-up, or 0.
reached() {
    grep -so '"\(earlier_\)\?steps": *[0-9]*' "$1/summary.json" | awk -F : '{ sum += $2 } END { print sum + 0 }'
}

# run_to_end NAME CASE ARGUMENT...: runs or resumes CASE in the folder NAME, requeues the job if the run stopped early,
# and exits with the run's status.
run_to_end() {
    local output=$NSCHANNEL_RESULTS/$1 end before status
    # Older versions of SLURM do not set this themselves.
    end=$(job_field %e)
    [[ ! $end =~ ^[0-9]+$ ]] || export SLURM_JOB_END_TIME=$end

    say "start $((${SLURM_RESTART_COUNT:-0} + 1)) of $2 on $SLURM_NTASKS ranks, in $output"
    before=$(reached "$output")
    running=$output
    launch "$SLURM_NTASKS" run "$2" --output "$output" --resume "${@:3}"
    status=$?

    if ((status == 0)); then
        say "finished"
    elif [[ $(job_field %T) != RUNNING ]]; then
        # Cancelled or preempted. SLURM requeues a preempted job itself.
        say "ended by SLURM; the next start goes on from the last checkpoint"
    elif ((status != STOPPED)); then
        say "failed with status $status; not requeued"
    elif (($(reached "$output") <= before + 1)); then
        say "stopped after its first step; not requeued: submit it again with a longer --time"
    else
        say "stopped with a checkpoint at step $(reached "$output"); requeueing"
        scontrol requeue "$job" || say "SLURM refused to requeue; submit the job again to go on"
    fi
    exit "$status"
}
