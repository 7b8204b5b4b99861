#!/usr/bin/env bash
# Submits the paper's study: both campaigns, each followed by its references and its report.
#
#   jobs/paper.sh --ntasks=64 [--sbatch-option=value ...] FOLDER [options of fwpa batch]
#
# It needs the OR-Library files: run `fwpa fetch` first, or give --data-dir. The same command again resumes.
# FWPA_REFERENCE_SECONDS is the most that `fwpa reference` spends on an environment (default: 10; 0 for none).
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/submit.bash"

if (($# < 1)) || [[ $1 == -* ]]; then
  echo "usage: $0 [--sbatch-option=value ...] FOLDER [options of fwpa batch]" >&2
  exit 2
fi
folder=$1
shift
export FWPA_REFERENCE_SECONDS=${FWPA_REFERENCE_SECONDS:-10}
mkdir -p "$folder"
for study in static dynamic; do
  check_campaign "paper-$study" --output="$folder/$study.h5" "$@"
done

for study in static dynamic; do
  campaign=$(submit "$jobs/campaign.sbatch" "paper-$study" "$folder/$study.h5" "$@")
  report=$(submit_after "$campaign" report.sbatch "$folder/$study.h5" "$folder/$study-report")
  echo "Submitted paper-$study as job $campaign, and its report as job $report."
done
