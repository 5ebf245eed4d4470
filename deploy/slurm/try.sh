#!/bin/bash
# Starts a private one-node Slurm on loopback, submits bartsel.sbatch, requeues the job half way, and
# compares its result with a local run. Needs root, Debian's slurm-wlm and munge, and bartsel on the PATH.
set -euo pipefail
script=$(realpath "$(dirname "$0")/bartsel.sbatch")
work=$(mktemp -d)
daemons=()
finish() {
    local status=$?
    ((status == 0)) || tail -n 20 "$work"/*.log "$work"/*.out
    kill "${daemons[@]}" || true
    wait
    rm -rf "$work"
}
trap finish EXIT
cd "$work"
chmod 755 .

wait_until() {
    for _ in $(seq 1500); do
        "$@" && return
        sleep 0.2
    done
    echo "gave up waiting for: $*" >&2
    return 1
}
job_is() { scontrol show job "$job" | grep -qE "JobState=($1)"; }
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

export SLURM_CONF=$work/slurm.conf
cat > slurm.conf <<CONF
ClusterName=trial
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/controller
SlurmdSpoolDir=$work/node
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=trial Nodes=ALL Default=YES
CONF
mkdir controller node
mungekey --create --keyfile munge.key
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" &> munged.log &
daemons+=($!)
wait_until test -S munge.socket
for daemon in slurmctld slurmd; do
    "$daemon" -D &> "$daemon.log" &
    daemons+=($!)
done
wait_until node_is_idle

bartsel simulate cc1 > data.csv
command=(select data.csv --response y --method permute --permutations 1500)
job=$(BARTSEL_HOST=127.0.0.1 sbatch --parsable --ntasks=2 "$script" "${command[@]}" --out results)
wait_until grep -qs "progress done=[1-9]" "slurm-$job.out"
scontrol requeue "$job"
wait_until job_is 'COMPLETED|FAILED'

cat "slurm-$job.out"
job_is COMPLETED
grep -q "resuming from the journal" "slurm-$job.out"
bartsel "${command[@]}" --format json | cmp - results/result.json
echo "The requeued Slurm job resumed, and gave the bytes of a local run."
