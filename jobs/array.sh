#!/usr/bin/env bash
# Submits a campaign as a job array of shards, and a merge that waits for all of them.
#
#   jobs/array.sh [--sbatch-option=value ...] SHARDS CAMPAIGN OUTPUT [options of fwpa batch]
#
# Each task has one rank, unless an option such as --ntasks=N says otherwise. The same command again resumes.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/submit.bash"

if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 [--sbatch-option=value ...] SHARDS CAMPAIGN OUTPUT [options of fwpa batch]" >&2
  exit 2
fi
shards=$1 campaign=$2 output=$3
shift 3
if [[ -s $output ]]; then
  echo "$output exists, and the merge will not overwrite it; move it away, or name another file" >&2
  exit 2
fi
check_campaign "$campaign" --output="${output%.h5}.shard-0-of-$shards.h5" --shard "0/$shards" "$@"

export FWPA_SHARDS=$shards
array=$(submit --array="0-$((shards - 1))" "$jobs/campaign.sbatch" "$campaign" "$output" "$@")
merge=$(submit_after "$array" merge.sbatch "$shards" "$output")
echo "Submitted array $array and merge $merge."
