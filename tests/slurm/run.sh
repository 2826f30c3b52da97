#!/usr/bin/env bash
# Runs the job scripts under a real SLURM, in a network namespace that has only the loopback interface.
# usage: tests/slurm/run.sh BINARY    (as root, with slurm-wlm, munge and iproute2 installed)
set -euo pipefail

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

if [[ ${1:-} != --isolated ]]; then
    [[ $# == 1 && -x $1 ]] || fail "usage: $0 BINARY"
    ((EUID == 0)) || fail "this test needs root"
    for tool in slurmctld slurmd munged ip mpirun; do
        command -v "$tool" >/dev/null || fail "$tool is missing; install slurm-wlm, munge, iproute2 and openmpi-bin"
    done
    exec timeout --foreground --kill-after=90 900 unshare -n "$BASH" "$0" --isolated "$(realpath "$1")"
fi

here=$(dirname "$(realpath "$0")")
# shellcheck source-path=SCRIPTDIR source=cluster.sh
source "$here/cluster.sh"

finish() {
    local status=$?
    ((status == 0)) || tail -n 25 slurm*.log ./*.out >&2 || true
    stop_cluster
    rm -rf "$scratch"
    exit "$status"
}

# Under /tmp, because munged wants a short path to its socket that all can search.
scratch=$(mktemp -d /tmp/nschannel-slurm.XXXXXX)
chmod 755 "$scratch"
cd "$scratch"
trap finish EXIT
trap 'fail interrupted' INT TERM

unset "${!NSCHANNEL_@}"
export NSCHANNEL=$2
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo
# The nodes share their cores.
export OMPI_MCA_hwloc_base_binding_policy=none
# Other tests run at the same time, which MPI cannot know.
export OMPI_MCA_mpi_yield_when_idle=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# submit LAUNCHER ARGUMENT...: sets `job`, its `log` and its `output` folder.
submit() {
    local results
    results=$(mktemp -d results.XXXXXX)
    job=$(NSCHANNEL_LAUNCHER=$1 NSCHANNEL_RESULTS=$results \
        sbatch --parsable --nodes=2 --ntasks=2 "$here/../../slurm/channel180.sbatch" --set checkpoint.every=50 "${@:2}")
    log=channel180-$job.out
    output=$results/channel180
}

field() {
    scontrol show job --oneliner "$job" | grep -o " $1=[^ ]*" | cut -d = -f 2
}

summary() {
    grep -o "\"$1\": *[-+.0-9eE]*" "$output/summary.json" | head -n 1 | sed 's/.*: *//'
}

has_stopped() {
    [[ $(field JobState) != @(RUNNING|COMPLETING) ]]
}

has_ended() {
    [[ $(field JobState) != @(PENDING|RUNNING|COMPLETING) ]]
}

is_stepping() {
    [[ -s $output/statistics.h5 ]] && return
    ! has_ended || fail "job $job ended before its first checkpoint"
    return 1
}

# expect STATE RESTARTS
expect() {
    local found
    found="$(field JobState) $(field Restarts)"
    [[ $found == "$1 $2" ]] || fail "job $job has state and restarts $found, not $1 $2"
}

expect_checkpoint() {
    [[ -s $output/checkpoint.h5 && -s $output/summary.json ]] || fail "job $job left no checkpoint and summary"
    (($(summary steps) > 0)) || fail "job $job took no step"
}

# On SIGTERM srun kills its ranks at once, so what remains is the last regular checkpoint. mpirun lets them write one.
expect_checkpoint_after_sigterm() {
    if [[ $1 == mpirun ]]; then
        expect_checkpoint
    else
        [[ -s $output/checkpoint.h5 || -s $output/checkpoint.previous.h5 ]] || fail "job $job lost its checkpoint"
    fi
}

signal_requeue_and_finish() {
    local stopped_at
    submit "$1" --set time.end=3 --set statistics.start=1
    await "the first checkpoint" is_stepping
    # What --signal=B:USR1 sends before the time limit.
    scancel --batch --signal=USR1 "$job"
    await "the stop" has_stopped
    expect PENDING 1
    expect_checkpoint
    stopped_at=$(summary steps)

    # SLURM holds a requeued job for two minutes, and refuses a start in the same second as the last stop.
    scontrol update JobId="$job" StartTime=now+2
    await "the end" has_ended
    expect COMPLETED 1
    [[ $(grep -cE '^step +1([^0-9]|$)' "$log") == 1 ]] || fail "job $job started afresh"
    (($(summary steps) > stopped_at)) || fail "job $job went no further than step $stopped_at"
    [[ $(LC_ALL=C printf %.6f "$(summary time)") == 3.000000 ]] || fail "job $job ended at t = $(summary time), not 3"
    [[ -s $output/statistics.h5 ]] || fail "job $job left no statistics"
}

preemption_requeues() {
    submit "$1"
    await "the first checkpoint" is_stepping
    sbatch --quiet --partition=urgent --ntasks=4 --output=/dev/null --wrap=true
    await "the preemption" has_stopped
    expect PENDING 1
    expect_checkpoint_after_sigterm "$1"
    scancel "$job"
}

scancel_does_not_requeue() {
    submit "$1"
    await "the first checkpoint" is_stepping
    scancel "$job"
    await "the stop" has_stopped
    expect CANCELLED 0
    expect_checkpoint_after_sigterm "$1"
}

failure_does_not_requeue() {
    submit "$1" --set time.no_such_key=1
    await "the end" has_ended
    expect FAILED 0
    [[ $(field ExitCode) == 2:0 ]] || fail "job $job has exit code $(field ExitCode), not 2:0"
}

plain_srun_is_refused() {
    local status=0
    timeout 60 srun -n 2 "$NSCHANNEL" >plain.out 2>&1 || status=$?
    ((status == 2)) || fail "plain srun gave status $status, not 2"
    grep -q -- --mpi=pmix plain.out || fail "plain srun's message does not name --mpi=pmix"
}

sweep_runs_each_alpha() {
    job=$(NSCHANNEL_ALPHAS="0.04 0.1" NSCHANNEL_RESULTS=sweep \
        sbatch --parsable --ntasks=1 --array=0-1 "$here/../../slurm/alpha-sweep.sbatch" --set time.end=0.02)
    await "the sweep" queue_is_empty
    for output in sweep/alpha-{0.04,0.1}; do
        [[ $(summary steps) == 10 ]] || fail "the sweep left no finished run in $output"
    done
}

scaling_times_each_count() {
    job=$(NSCHANNEL_CASE=channel180 NSCHANNEL_STEPS=5 NSCHANNEL_RESULTS=. \
        sbatch --parsable --ntasks=2 "$here/../../slurm/scaling.sbatch")
    await "the end" has_ended
    expect COMPLETED 0
    for ranks in 1 2; do
        grep -q "\"ranks\": $ranks," "scaling-$job/ranks-$ranks.json" || fail "job $job timed nothing on $ranks ranks"
    done
}

# mpirun's ranks live in the job step of its daemons, one on each node.
ranks_get_all_cpus_of_the_job() {
    # shellcheck disable=SC2016
    printf '%s\n' '#!/bin/sh' 'scontrol show step --oneliner "$SLURM_JOB_ID" | grep -v "StepId=[0-9]*.batch"' >show-step
    chmod +x show-step
    job=$(NSCHANNEL=$PWD/show-step NSCHANNEL_LAUNCHER=$1 \
        sbatch --parsable --nodes=2 --ntasks=4 "$here/../../slurm/channel180.sbatch")
    await "the end" has_ended
    [[ $(grep -c " CPUs=4 " "channel180-$job.out") == 4 ]] || fail "the ranks of job $job did not get its four CPUs"
}

commands_share_a_task() {
    # shellcheck disable=SC2016
    timeout 60 srun --mpi=pmix -n 2 sh -c '"$NSCHANNEL" --version && "$NSCHANNEL" check' >shared.out 2>&1 ||
        fail "two commands in one task failed"
    [[ $(grep -c "the case is valid" shared.out) == 1 ]] || fail "check did not speak once"
}

passes() {
    "$@"
    await "an empty queue" queue_is_empty
    echo "ok after $SECONDS s: $*"
}

start_cluster
passes plain_srun_is_refused
passes commands_share_a_task
passes sweep_runs_each_alpha
passes scaling_times_each_count
passes signal_requeue_and_finish "srun --mpi=pmix"
# Like Intel's mpirun: a shell script without a trap, which forwards no signal.
printf '%s\n' '#!/bin/sh' 'mpirun "$@"' 'exit' >deaf
chmod +x deaf
passes signal_requeue_and_finish ./deaf
for launcher in "srun --mpi=pmix" mpirun; do
    passes ranks_get_all_cpus_of_the_job "$launcher"
    passes preemption_requeues "$launcher"
    passes scancel_does_not_requeue "$launcher"
    passes failure_does_not_requeue "$launcher"
done
