"""Whatever a run compiles, it compiles before its clock starts."""

import subprocess
import sys

PROGRAM = """
import gc
from numba.core.dispatcher import Dispatcher
import pns_dist as pns
from benchmarks.families import fresh

def compiled():
    return {(each.__name__, len(each.signatures)) for each in kernels}

for family, options in [
    ("torus, 900", {}), ("torus, 900", {"kernel": "pns"}), ("Gaussian glass", {}), ("set cover", {}),
]:
    seen = []
    def note(progress):
        global kernels
        if not seen:
            kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
        seen.append(compiled())
    pns.solve(fresh(family, 0), rounds=20, blocks=2, seed=1, callback=note, **options)
    assert seen[0] == seen[-1], (family, seen[-1] - seen[0])
"""


def test_no_kernel_is_compiled_or_loaded_during_a_search(pytestconfig):
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=pytestconfig.rootpath, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
