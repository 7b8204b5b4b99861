#!/usr/bin/env bash
# Submits the paper's study: both campaigns, each followed by its report.
#
#   jobs/paper.sh [--sbatch-option=value ...] FOLDER [options of fwpa batch]
#
# It needs the OR-Library files: run `fwpa fetch` first, or give --data-dir. The same command again resumes.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/submit.bash"

if (($# < 1)) || [[ $1 == -* ]]; then
  echo "usage: $0 [--sbatch-option=value ...] FOLDER [options of fwpa batch]" >&2
  exit 2
fi
folder=$1
shift
mkdir -p "$folder"
for study in static dynamic; do
  check_campaign "paper-$study" --output="$folder/$study.h5" "$@"
done

for study in static dynamic; do
  campaign=$(submit "$jobs/campaign.sbatch" "paper-$study" "$folder/$study.h5" "$@")
  report=$(submit_after "$campaign" report.sbatch "$folder/$study.h5" "$folder/$study-report")
  echo "Submitted paper-$study as job $campaign, and its report as job $report."
done
