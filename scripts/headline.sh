#!/bin/sh
# Times wsp against the published pattern formulation on CaDiCaL, both on one thread.
#
# Usage: scripts/headline.sh [PATH...]
# Needs wsp and cadical on the PATH. With no PATH it generates ten instances of 44 steps, which
# take a minute or two. TIMEOUT sets the seconds for each run.
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
if [ $# -eq 0 ]; then
    wsp generate phase -k 44 --separations 104 --seed 1 --count 10 -o "$work/suite"
    set -- "$work/suite"
fi
wsp bench "$@" --timeout "${TIMEOUT:-600}" -o "$work/runs.csv" --solver auto \
    --solver cadical:pattern:nokernel --external 'cadical=cadical -q {cnf}' >"$work/table"
cat "$work/table"
awk '$1 == "auto" { ours = $(NF - 1) } $1 ~ /^cadical:/ { theirs = $(NF - 1) }
    END { printf "ratio of PAR-2: %.0f\n", theirs / (ours > 0 ? ours : 0.0001) }' "$work/table"
