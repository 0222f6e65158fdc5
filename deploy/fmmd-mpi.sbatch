#!/bin/bash
# Serves fmmd on four machines for a job's length, and runs a solver against it.
#
# Usage: sbatch fmmd-mpi.sbatch SOLVER [ARGUMENT...]
#SBATCH --nodes=4 --ntasks-per-node=2 --cpus-per-task=16 --mem=100G --time=02:00:00
set -euo pipefail

# Rank 0 runs on the machine that runs this script, so a private socket serves.
folder=$(mktemp -d)
export FMMD_URL=unix:$folder/socket
mpirun --map-by "slot:pe=$SLURM_CPUS_PER_TASK" fmmd-mpi --listen "$FMMD_URL" \
    --threads "$SLURM_CPUS_PER_TASK" --max-memory 48G --max-body 32G &
job=$!
trap 'kill "$job" || true; wait "$job" || true; rm -rf "$folder"' EXIT

until fmmctl ping 2>/dev/null; do
    kill -0 "$job"
    sleep 1
done
"$@"
