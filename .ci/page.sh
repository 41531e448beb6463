#!/bin/sh
# Opens pages of `wsp check` in Chromium. Names that look like markup must stay text.
#
# Usage: .ci/page.sh WSP
set -eu
wsp=$(realpath "$1")
example=$(realpath "$(dirname "$0")/../tests/fixtures/flows/expenses")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

markup='<img src=x onerror=console.error(1)></script><script>console.error(2)</script>'
in_xml=$(echo "$markup" | sed 's/</\\\&lt;/g; s/>/\\\&gt;/g')
sed -E "s#name=\"(Pay out|Complete\\?|yes)\"#name=\"\\1 $in_xml\"#" "$example/process.bpmn" >process.bpmn
sed "s#One#$markup#; s#^m2#$markup#" "$example/staff.csv" >sat.csv
grep -v '^m1' sat.csv >unsat.csv
"$wsp" check process.bpmn --staff sat.csv -o sat.html >/dev/null
"$wsp" check process.bpmn --staff unsat.csv -o unsat.html >/dev/null || [ $? -eq 1 ]

# Leaves the document in PAGE.dom, and fails if the console has a message.
opens_quietly() {
    # Chromium's sandbox does not start as root.
    # shellcheck disable=SC2046 # one word or none
    chromium --headless $([ "$(id -u)" -ne 0 ] || echo --no-sandbox) --user-data-dir=profile \
        --disable-gpu --no-first-run --disable-background-networking --disable-component-update \
        --enable-logging=stderr --dump-dom "file://$work/$1" >"$1.dom" 2>"$1.log" &&
        ! grep CONSOLE "$1.log"
}

for page in sat.html unsat.html; do
    opens_quietly "$page"
    grep -q '&lt;img src=x' "$page.dom"
    if grep '<img' "$page.dom"; then exit 1; fi
done
# The same names as markup must be noticed.
echo "$markup" >control.html
if opens_quietly control.html >/dev/null; then exit 1; fi
