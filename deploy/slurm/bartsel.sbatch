#!/bin/bash
# Runs a bartsel command with one worker for each task of the allocation. A requeued job resumes.
#
#   sbatch --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 bartsel.sbatch select data.csv --response y --out results
#
# Submit it from a folder that every node can reach, with bartsel on the PATH.
#SBATCH --job-name=bartsel
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

state=${BARTSEL_STATE:-bartsel-$SLURM_JOB_ID}
port=${BARTSEL_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
threads=${SLURM_CPUS_PER_TASK:-1}
export BARTSEL_TLS=$state/tls
bartsel credentials "$BARTSEL_TLS" --if-absent

# Without --no-kill of its own, a step ends when it loses a node. Workers wait as long as the data takes to read.
srun --no-kill --cpus-per-task="$threads" --kill-on-bad-exit=0 --wait=0 \
    bartsel worker --connect "${BARTSEL_HOST:-$(hostname)}:$port" --threads "$threads" --wait 0 &
workers=$!

bartsel "$@" --listen "${BARTSEL_HOST:-[::]}:$port" --threads 0 --journal "$state/journal.sqlite" --discard-journal &
coordinator=$!

# Slurm may signal this shell alone. The coordinator needs the signal, and a moment to flush its journal.
trap 'kill "$coordinator" 2>/dev/null; wait "$coordinator"' TERM INT
status=0
wait "$coordinator" || status=$?
kill "$workers" 2>/dev/null || true
if ((status == 0)); then
    rm -r "$BARTSEL_TLS"
    rmdir "$state" || true
fi
exit "$status"
