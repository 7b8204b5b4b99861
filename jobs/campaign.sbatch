#!/usr/bin/env bash
# One campaign as one job, on as many nodes as its tasks need. It requeues itself until every run is done.
#
#   sbatch [sbatch options] jobs/campaign.sbatch CAMPAIGN OUTPUT [options of fwpa batch]
#
# FWPA_PYTHON         the Python that has fwpa (default: python3)
# FWPA_MOST_REQUEUES  when to give up (default: 100)
# FWPA_SHARDS         set by array.sh: each task of the array runs one of this many shards
#
#SBATCH --job-name=fwpa
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if (($# < 2)); then
  echo "usage: sbatch campaign.sbatch CAMPAIGN OUTPUT [options of fwpa batch]" >&2
  exit 2
fi
campaign=$1 output=$2 python=${FWPA_PYTHON:-python3} job=$SLURM_JOB_ID
shift 2

if [[ ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID # the array's own id would requeue all of its tasks
  shards=${FWPA_SHARDS:-$SLURM_ARRAY_TASK_COUNT}
  output=${output%.h5}.shard-$SLURM_ARRAY_TASK_ID-of-$shards.h5
  set -- "$@" --shard "$SLURM_ARRAY_TASK_ID/$shards"
fi

# Where neither the user nor the site has chosen srun's MPI plugin, take the one that the library speaks.
if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ +=\ +(none|\(null\)) ]]; then
  vendor=$(MPI4PY_RC_INITIALIZE=false "$python" -c 'from mpi4py import MPI; print(MPI.get_vendor()[0])' || true)
  case $vendor in
    "Open MPI") export SLURM_MPI_TYPE=pmix ;;
    *) export SLURM_MPI_TYPE=pmi2 ;;
  esac
fi

status=0
srun --kill-on-bad-exit "$python" -m fwpa.batch "$campaign" --output="$output" "$@" || status=$?

# 75 is a clean stop. A killed rank deserves another try too, unless it came so soon that it would only repeat.
((status == 75 || (status > 128 && SECONDS > 600))) || exit "$status"
# scancel also stops the campaign cleanly, and must stay final.
[[ $(squeue --noheader --jobs="$job" --format=%T) == RUNNING ]] || exit "$status"
if ((${SLURM_RESTART_COUNT:-0} >= ${FWPA_MOST_REQUEUES:-100})); then
  echo "Not done after ${SLURM_RESTART_COUNT:-0} requeues. Submit the same command to go on." >&2
  exit "$status"
fi
echo "Requeueing job $job." >&2
scontrol requeue "$job"
exit "$status"
