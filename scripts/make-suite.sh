#!/bin/sh
# Writes the instances of data/suite and their answers, which two engines must agree on.
#
# Usage: scripts/make-suite.sh FOLDER
set -eu

folder=${1:?the argument is the folder to write}
family() {
    name=$1
    shift
    wsp generate "$@" --seed 1 --count 3 -o "$folder/$name"
    for instance in "$folder/$name"/?.*; do
        wsp solve "$instance" --solver varisat >"${instance%.*}-solution.txt"
    done
}
family bindings phase -k 36 -n 200 --bindings 5 --at-most 8 --separations 30 --format list
family phase-38 phase -k 38 --separations 72 --format list
family teams phase -k 24 -n 120 --teams 4 --separations 12 --format list
family roles roles -k 30 -n 120 --separations 50
family hierarchy hierarchy -k 18 -n 100 --separations 40
family colouring colouring -k 150 --edges 335 --format list
family pigeonhole colouring -k 20 -n 8 --edges 160 --format list
family hitting-set hitting-set --elements 40 --sets 16 --picks 6
wsp crosscheck "$folder" --solver auto
