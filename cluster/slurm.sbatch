#!/bin/bash
# From the top of the checkout, with pns-dist and ray on the PATH and a home that the nodes share:
#   sbatch cluster/slurm.sbatch RUN_DIR PROBLEM [OPTION ...]
# Submit it again, or let Slurm requeue it, and it resumes the run.
# It asks for whole nodes, and --mem=0 for all their memory, which --exclusive alone does not bring.
#SBATCH --job-name=pns-dist
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@60
set -euo pipefail

run=$1
shift
head=$(hostname)
export RAY_ADDRESS=$head:6379
export RAY_AUTH_MODE=token # before Ray 2.61 it is off by default
export RAY_TMPDIR=/tmp/ray-$SLURM_JOB_ID # Slurm's own TMPDIR is often too long for Ray's sockets
export RAY_USAGE_STATS_ENABLED=0

ray get-auth-token --generate >/dev/null

# Nodes may differ: 72(x2),36 stands for 72 * 2 + 36 CPUs.
sum=${SLURM_JOB_CPUS_PER_NODE//x/}
sum=${sum//(/*(}
cpus=$((${sum//,/+}))

# Slurm ends these with the job. One of the head's CPUs is left to the coordinator.
ray start --head --port=6379 --num-cpus=$((SLURM_CPUS_ON_NODE - 1)) --include-dashboard=false
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    # shellcheck disable=SC2016 # each node fills in its own count
    srun --nodes=$others --ntasks=$others --ntasks-per-node=1 --cpu-bind=none \
        --exclude="$SLURMD_NODENAME" --no-kill \
        sh -c 'exec ray start --address="$RAY_ADDRESS" --num-cpus="$SLURM_CPUS_ON_NODE" --block' &
fi

# Nodes that come up late join the run, so there is nothing to wait for. With exec, SIGTERM reaches it.
exec cluster/solve-or-resume.sh "$run" --workers $((cpus - 1)) "$@"
