#!/bin/sh
# Writes the wide set: 14 families of instances, each in a folder of its own.
#
# Usage: scripts/make-wide-set.sh FOLDER [FIRST_SEED [COUNT [FAMILY]]]
set -eu

folder=${1:?the first argument is the folder to write}
seed=${2:-1}
count=${3:-3}
only=${4:-}
family() {
    name=$1
    shift
    [ "${only:-$name}" = "$name" ] || return 0
    wsp generate custom "$@" --seed "$seed" --count "$count" -o "$folder/$name"
}
family phase -k 45 --add 98:separation --add 45:at_most
family at-least -k 45 --add 80:separation --add 45:at_most --add 45:at_least
family super-user -k 45 --add 60:separation --add 45:at_most --add 18:super_user,users=5
family teams -k 45 --add 60:separation --add 45:at_most --add 8:one_team,users=112
family dependent -k 40 --add 70:separation --add 40:at_most --add 40:assignment_dependent
family wide -k 40 --add 90:separation --add 12:at_most,steps=12,limit=4
family small-crew -k 40 --add 80:separation --add 1:at_most,steps=40,limit=4
family few-users -k 56 -n 11 --min-rights 21 --max-rights 42 --add 790:separation
family workload -k 60 -n 22 --min-rights 15 --max-rights 40 \
    --add 100:separation --add 22:at_most --add 22:capacity
family shares -k 90 --add 140:separation --add 26:counting
family departments -k 50 -n 2000 --max-rights 16 --level team=10 --level department=200 \
    --add 80:separation --add 20:separation,level=department --add 5:binding,level=team \
    --add 30:at_most --add 10:at_most,level=department
family seniority -k 40 -n 3000 --max-rights 16 --reports 6 \
    --add 70:separation --add 6:related --add 27:at_most
family long -k 400 -n 1000 --min-rights 20 --max-rights 160 \
    --add 700:separation,window=20 --add 370:at_most,window=20
family enterprise -k 120 -n 20000 --roles 60 --step-roles 4 --max-roles 3 \
    --level team=10 --level department=500 --reports 8 \
    --add 150:separation,window=12 --add 15:at_most,window=12 --add 15:related,window=12 \
    --add 15:separation,window=12,level=team --add 15:binding,window=12,level=department
