#!/bin/sh
# Writes four families of instances with costs, each in a folder of its own.
#
# Usage: scripts/make-cost-set.sh FOLDER [FIRST_SEED [COUNT]]
set -eu

folder=${1:?the first argument is the folder to write}
seed=${2:-1}
count=${3:-3}
family() {
    name=$1
    shift
    wsp generate custom "$@" --seed "$seed" --count "$count" -o "$folder/$name"
}
family valued -k 27 -n 280 --max-rights 11 --grants 2=10 --fees 10=20 \
    --add 80:separation --add 27:at_most,graded=5/10 --add 27:at_least,graded=1
family priced -k 25 --prices 20 --add 36:separation --add 21:at_most
family grants -k 22 -n 110 --max-rights 6 --any-grant 1 --add 36:separation --add 18:at_most
family waivers -k 28 --add 70:separation --add 37:at_most,penalty=1
