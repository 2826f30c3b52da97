# shellcheck shell=bash
# A SLURM cluster of two nodes with two CPUs each, both on this machine, which keeps all its files in the current folder.

daemons=()

# await WHAT COMMAND...: waits up to five minutes for the command to succeed.
await() {
    local deadline=$((SECONDS + 300))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "timed out waiting for $1"
        sleep 0.1
    done
}

nodes_are_idle() {
    [[ $(sinfo --noheader --partition=main --format=%T 2>/dev/null) == idle ]]
}

queue_is_empty() {
    [[ -z $(timeout 5 squeue --noheader 2>/dev/null) ]]
}

start_cluster() {
    local host node
    host=$(hostname -s)
    ip link set lo up
    # Without a second address, getaddrinfo takes the machine to have no IPv4.
    ip address add 127.0.0.2/8 dev lo

    unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
    export SLURM_CONF=$PWD/slurm.conf
    mkdir -p state spool/node{1,2}
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$PWD/munge.sock
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool/%n
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd-%n.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
MpiDefault=none
SelectType=select/cons_tres
TmpFS=$PWD/spool/%n
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=node1 NodeHostname=$host NodeAddr=127.0.0.1 Port=6821 CPUs=2
NodeName=node2 NodeHostname=$host NodeAddr=127.0.0.1 Port=6822 CPUs=2
PartitionName=main Nodes=node[1-2] Default=YES PriorityTier=1
PartitionName=urgent Nodes=node[1-2] PriorityTier=2
END

    (umask 077 && head -c 128 /dev/urandom >munge.key)
    munged --foreground --socket="$PWD/munge.sock" --key-file="$PWD/munge.key" --pid-file="$PWD/munged.pid" \
        --seed-file="$PWD/munged.seed" >munged.log 2>&1 &
    daemons+=($!)
    await munged test -S munge.sock
    slurmctld -D >slurmctld.log 2>&1 &
    daemons+=($!)
    for node in node1 node2; do
        slurmd -D -N "$node" >"slurmd-$node.log" 2>&1 &
        daemons+=($!)
    done
    await "the nodes" nodes_are_idle
}

stop_cluster() {
    local deadline=$((SECONDS + 40)) index
    if ((${#daemons[@]} == 4)); then
        timeout 10 scancel --user=root || true
        until queue_is_empty || ((SECONDS > deadline)); do
            sleep 0.2
        done
    fi
    for ((index = ${#daemons[@]} - 1; index >= 0; index--)); do
        kill "${daemons[index]}" 2>/dev/null || continue
        timeout 10 tail --pid="${daemons[index]}" --sleep-interval=0.1 --follow /dev/null ||
            kill -KILL "${daemons[index]}" || true
    done
}
