#!/bin/sh
# Runs a benchmark as N shards under GNU parallel, and merges them into FOLDER/report.html.
# With --split, it solves one instance as N parts instead, and prints the checked verdict.
#
# Usage: scripts/gnu-parallel.sh N FOLDER BENCH_ARGUMENT...
#        scripts/gnu-parallel.sh N FOLDER --split FILE [SOLVE_ARGUMENT...]
#
# Each part gets a certificate, unless CERTIFY is set and empty.
#
# Running it again resumes. For other machines that share the file system, give parallel its own
# options: PARALLEL='--sshlogin 1/node1,1/node2 --workdir .'
set -eu

shards=${1:?the first argument is the number of shards}
folder=${2:?the second argument is the folder for the results}
shift 2
mkdir -p "$folder"

if [ "${1:-}" = --split ]; then
    instance=${2:?--split takes the instance}
    shift 2
    wsp split "$instance" --parts "$shards" -o "$folder" >&2
    # A job succeeds only with a plan, which ends the others. A part with a folder was split again.
    # shellcheck disable=SC2016 # the jobs' shells expand these
    grep -rqx --include 'part-*.out' sat "$folder" ||
        find "$folder" -name 'part-*.json' | while read -r file; do
            [ -d "${file%.json}" ] || grep -qsx unsat "${file%.json}.out" || echo "${file%.json}"
        done | parallel --quote --halt now,success=1 -I @PART@ sh -c '
            part=$1 certify=$2 && shift 2
            wsp solve "$part.json" --threads 1 ${certify:+--certificate "$part.cert"} "$@" >"$part.new"
            mv "$part.new" "$part.out" && grep -qx sat "$part.out"' sh @PART@ "${CERTIFY-yes}" "$@" || true
    exec wsp join "$instance" "$folder"
fi

status=0
# The long replacement string leaves {cnf} and the like in the arguments alone.
seq "$shards" | parallel --quote -I @SHARD@ wsp bench "$@" \
    --shard "@SHARD@/$shards" -o "$folder/shard-@SHARD@.csv" >/dev/null || status=1
wsp report "$folder"/shard-*.csv -o "$folder/report.html"
exit "$status"
