#!/bin/bash
# From the top of the checkout, with pns-dist and ray on the PATH and a home that the nodes share:
#   sbatch cluster/slurm.sbatch RUN_DIR PROBLEM [OPTION ...]
# Submit it again, or let Slurm requeue it, and it resumes the run.
#SBATCH --job-name=pns-dist
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=24:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@60
set -euo pipefail

run=$1
shift
head=$(hostname)
cpus=$SLURM_CPUS_ON_NODE
export RAY_ADDRESS=$head:6379
export RAY_TMPDIR=/tmp/ray-$SLURM_JOB_ID # Slurm's own TMPDIR is often too long for Ray's sockets
export RAY_USAGE_STATS_ENABLED=0

ray get-auth-token --generate >/dev/null

# Slurm ends these with the job. One of the head's CPUs is left to the coordinator.
ray start --head --port=6379 --num-cpus=$((cpus - 1)) --include-dashboard=false
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes=$others --ntasks=$others --cpus-per-task="$cpus" --exclude="$SLURMD_NODENAME" --no-kill \
        ray start --address="$RAY_ADDRESS" --num-cpus="$cpus" --block &
fi

# Nodes that come up late join the run, so there is nothing to wait for. With exec, SIGTERM reaches it.
exec cluster/solve-or-resume.sh "$run" --workers $((SLURM_JOB_NUM_NODES * cpus - 1)) "$@"
