#!/bin/bash
# A study on a Ray cluster that lives for one Slurm allocation:
#
#   sbatch slurm.sh paper --instance my-city --out runs/paper
#
# Submit it from an environment that has dockshift. If the time runs out, submit it again: it does what is missing.
# This script has not been run under Slurm.
#SBATCH --job-name=dockshift
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=01:00:00
set -euo pipefail

# The batch script itself runs on the first node, so that node is the head and holds the driver.
head=$(hostname)
port=$((20000 + SLURM_JOB_ID % 10000))

# A node may list several addresses. Take one that the others can reach, and IPv4 if there is one.
reachable=$({ hostname --ip-address || true; hostname --all-ip-addresses; } | xargs -n1 | grep -Ev '^(127\.|169\.254\.|::1$|fe80:)')
if ip=$(grep -m1 -v : <<<"$reachable"); then
    address="$ip:$port"
else
    ip=$(head -n1 <<<"$reachable")
    address="[$ip]:$port"
fi

# Other users share the network, so the cluster gets a token of its own.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Some releases of Slurm do not pass the job's --cpus-per-task on to srun, which would then give Ray one core.
srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --nodelist="$head" \
    ray start --head --block --include-dashboard=false \
    --node-ip-address="$ip" --port="$port" --num-cpus=$((SLURM_CPUS_PER_TASK - 2)) &
for _ in $(seq 30); do
    ray status --address="$address" >/dev/null 2>&1 && break
    sleep 2
done

if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes=$others --ntasks=$others --cpus-per-task="$SLURM_CPUS_PER_TASK" --exclude="$head" \
        ray start --block --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" &
fi

# Nodes take up runs as they join. Slurm ends Ray's steps when this script ends.
dockshift study "$@" --ray "$address"
