"""Solves a round at a time: after each it prints its number of workers, and stops unless it reads a line."""

import json
import sys

import pns_dist as pns


def wait_for_leave(progress):
    print(progress.workers, flush=True)
    return not sys.stdin.readline()


if __name__ == "__main__":
    spec, options = json.loads(sys.argv[1])
    pns.solve(pns.read(spec), callback=wait_for_leave, **options)
