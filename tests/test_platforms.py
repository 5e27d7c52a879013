"""What is left where the calls that only Unix has are missing."""

import json

from tests.cli.harness import GRAPH, child, finish

WITHOUT_UNIX = """
import os, signal, sys
import numba, psutil, pyarrow
del os.sched_getaffinity, os.sched_setaffinity, os.getpgid, signal.pthread_sigmask, signal.SIGPIPE
sys.modules["fcntl"] = None
from pns_dist.cli import main
graph, out = sys.argv[1:]
assert main(["solve", graph, "--rounds=1", "--out", out, "--quiet", "--json"]) == 0
assert main(["resume", out, "--rounds=2", "--quiet", "--json"]) == 0
del sys.modules["fcntl"]  # Ray knows that this is Linux
sys.exit(main(["resume", out, "--rounds=3", "--backend=ray", "--quiet"]))
"""


def test_threads_and_run_directories_work_and_a_private_ray_is_refused(tmp_path):
    with child(GRAPH, tmp_path, program=("-c", WITHOUT_UNIX)) as process:
        ran = finish(process)
    assert ran.status == 1 and "a private Ray needs Linux or macOS" in ran.err
    assert json.loads((tmp_path / "status.json").read_text())["rounds"] == 2
