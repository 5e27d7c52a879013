"""Times whole calls of whichever pns-dist it imports. Requests and answers are lines of JSON."""

import copy
import json
import os
import sys
import time
from functools import lru_cache
from typing import Any

import pns_dist as pns

CPUS = sorted(os.sched_getaffinity(0))
read = lru_cache(1)(pns.read)


def answer(source: list[str | None], options: dict[str, Any]) -> dict[str, Any]:
    os.sched_setaffinity(0, CPUS[-options["workers"] :])
    problem = copy.deepcopy(read(*source))  # so that nothing is left in it from an earlier call
    began = time.perf_counter()
    result = pns.solve(problem, backend="threads", **options)
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "state": result.state.tolist(), "found_by": result.found_by}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(answer(**json.loads(line))), flush=True)
