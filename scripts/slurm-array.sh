#!/bin/sh
# Runs one shard of a benchmark in each task of a Slurm job array.
#
# Usage: sbatch --array=1-N scripts/slurm-array.sh FOLDER BENCH_ARGUMENT...
# Then:  wsp report FOLDER/shard-*.csv -o report.html
#
# FOLDER and the instances must be on a file system that all nodes share. Submitting again
# resumes. To submit only some tasks again, set SHARDS to the first N. WSP names the program.
#SBATCH --job-name=wsp-bench
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
set -eu

task=${SLURM_ARRAY_TASK_ID:?submit this with sbatch --array=1-N}
if [ -z "${SHARDS:-}" ] && [ "$SLURM_ARRAY_TASK_MAX" != "$SLURM_ARRAY_TASK_COUNT" ]; then
    echo "the array must be 1-N, or SHARDS must be set" >&2
    exit 2
fi
folder=${1:?the first argument is the folder for the results}
shift
mkdir -p "$folder"
exec "${WSP:-wsp}" bench "$@" --shard "$task/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" \
    -o "$folder/shard-$task.csv"
