#!/bin/sh
# Starts a run, or carries it on if it exists, so that a scheduler can repeat one command after a preemption.
# Usage: solve-or-resume.sh RUN_DIR PROBLEM [OPTION ...]
# The options go to `solve` only: a resumed run remembers its settings and what is left of its limits.
set -eu
run=$1
shift
if [ -e "$run/run.json" ]; then
    exec pns-dist resume "$run"
fi
exec pns-dist solve "$@" --out "$run"
