#!/bin/sh
# Runs a benchmark as N shards under GNU parallel, and merges them into FOLDER/report.html.
#
# Usage: scripts/gnu-parallel.sh N FOLDER BENCH_ARGUMENT...
#
# Running it again resumes. For other machines that share the file system, give parallel its own
# options: PARALLEL='--sshlogin 1/node1,1/node2 --workdir .'
set -eu

shards=${1:?the first argument is the number of shards}
folder=${2:?the second argument is the folder for the results}
shift 2
mkdir -p "$folder"
status=0
# The long replacement string leaves {cnf} and the like in the arguments alone.
seq "$shards" | parallel --quote -I @SHARD@ wsp bench "$@" \
    --shard "@SHARD@/$shards" -o "$folder/shard-@SHARD@.csv" >/dev/null || status=1
wsp report "$folder"/shard-*.csv -o "$folder/report.html"
exit "$status"
