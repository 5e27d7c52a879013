#!/bin/sh
# Starts a run, carries it on if it was cut short, or reports on it if it has finished, so that a scheduler
# can repeat one command after a preemption.
# Usage: solve-or-resume.sh RUN_DIR PROBLEM [OPTION ...]
# The options go to `solve` only: a resumed run remembers its settings and what is left of its limits.
set -eu
run=${1:?usage: solve-or-resume.sh RUN_DIR PROBLEM [OPTION ...]}
shift
if [ ! -e "$run/run.json" ]; then
    exec pns-dist solve "$@" --out "$run"
fi
if grep -s '"stop_reason": "' "$run/status.json" | grep -qv '"interrupted"'; then
    exec pns-dist report "$run"
fi
exec pns-dist resume "$run"
