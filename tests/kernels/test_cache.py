"""The cache of compiled kernels, across real processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pns_dist.kernels.toolkit.cpus import LEVELS, Cpu, levels_of, this_cpu

CHECKOUT = Path(__file__).parents[2]
FILES = {
    "program.py": """
from pns_dist.kernels.toolkit.cache import announcing
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.problems.forms import ROW_PADDING
from part import step
from shapes import Box
BOX = __import__("loader").BOX

@kernel
def entry(box):
    return step(box) + ROW_PADDING

with announcing(lambda message: print("compiled", end=" ")):
    print(entry(BOX))
""",
    "part.py": """
from pns_dist.kernels.toolkit.compiling import generic
@generic
def step(box):
    return box.first + 100
""",
    "shapes.py": "from collections import namedtuple\nBox = namedtuple('Box', 'first second')\n",
    "loader.py": "import body, shapes\nBOX = shapes.Box(1000, 2000)\n",
    "body.py": "",
}
BODY = """
from pns_dist.kernels.toolkit.compiling import implements
import part, shapes
implements(part.step, shapes.Box)(lambda box: box.first + {})
"""
HOMELESS = """
import os, pwd
def nobody(uid):
    raise KeyError(uid)
pwd.getpwuid = nobody
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "own").mkdir()
    for name, text in FILES.items():
        (tmp_path / "own" / name).write_text(text)
    return tmp_path / "own"


@pytest.fixture
def start(tmp_path, folder):
    def start(*lines, **variables):
        script = "\n".join([*lines, "import program"])
        ours = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(CHECKOUT)}
        environment = {name: text for name, text in (os.environ | ours | variables).items() if text}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)

    return start


def output(process):
    return process.communicate()[0].strip()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_two_writers_and_then_damage(start, tmp_path):
    assert [output(writer)[-4:] for writer in [start(), start()]] == ["1164", "1164"]
    assert output(start()) == "1164"
    (entry,) = (tmp_path / "cache" / "pns-dist").iterdir()
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert output(start()) == "compiled 1164"


def test_an_edit_recompiles_a_kernel_only_if_it_reaches_the_file(start, folder, tmp_path):
    package = tmp_path / "copy/pns_dist"
    shutil.copytree(CHECKOUT / "pns_dist", package, ignore=shutil.ignore_patterns("__pycache__"))

    def outcome():
        return output(start(PYTHONPATH=str(package.parent)))

    assert outcome() == "compiled 1164"
    edit(folder / "loader.py", "1000", "3000")
    edit(package / "kernels/replicas/advance.py", "import", "import ")
    assert outcome() == "3164"
    edit(folder / "part.py", "100", "200")
    assert outcome() == "compiled 3264"
    (folder / "body.py").write_text(BODY.format(300))  # which the kernel's module does not import
    assert outcome() == "compiled 3364"
    edit(package / "problems/forms.py", "ROW_PADDING = 64", "ROW_PADDING = 32")
    assert outcome() == "compiled 3332"


def test_a_kernel_of_another_numba_llvmlite_or_python_is_not_loaded(start):
    for change in [
        "",
        "import numba; numba.__version__ += '.1'",
        "import numba, llvmlite; llvmlite.__version__ += '.1'",
        "import importlib.machinery as m; m.EXTENSION_SUFFIXES = ['.cpython-399.so']",
    ]:
        assert output(start(change)) == "compiled 1164"


def test_a_kernel_built_for_a_level_serves_only_the_cpus_of_that_level(start):
    if not (levels := levels_of(this_cpu())):
        pytest.skip("this CPU is of no level")

    def outcome_on(cpu):
        return output(start(NUMBA_CPU_NAME=cpu.name, NUMBA_CPU_FEATURES=cpu.features))

    assert outcome_on(levels[0]) == "compiled 1164"
    assert output(start()) == "1164"
    assert outcome_on(Cpu(levels[0].name, levels[0].features.replace("+movbe", "-movbe"))) == "compiled 1164"


def test_a_cpu_needs_every_feature_of_a_level():
    best, second = LEVELS
    assert levels_of(Cpu("any", f"{best.features},+sha")) == [best, second]
    assert levels_of(Cpu("any", best.features.replace("+avx512bw", "-avx512bw"))) == [second]
    assert levels_of(Cpu("neoverse-v2", "+neon,+sve")) == []


def test_a_cache_that_cannot_be_written_only_costs_a_compilation(start, tmp_path):
    (tmp_path / "cache").write_text("not a folder")
    assert output(start()) == "compiled 1164"


def test_a_user_with_no_home_and_no_password_entry_compiles_without_a_cache(start, folder, tmp_path):
    solve = "from pns_dist.cli import main; main(['solve', 'qubo:n=12', '--quiet', '--out', '../run'])"
    unset = dict.fromkeys(["HOME", "USER", "LOGNAME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], "")
    assert output(start(HOMELESS, solve, **unset)).endswith("compiled 1164")
    assert (tmp_path / "run/solution.txt").exists()
    assert {path.name for path in folder.iterdir()} == FILES.keys()


LONG_CALL_INTO_LLVM = """
import ctypes, threading
from llvmlite.binding import ffi
from numba.core import codegen
import pns_dist as pns

def optimise(library):
    with ffi.lib._lock:
        print("inside", flush=True)
        mutex = ctypes.create_string_buffer(64)
        for _ in range(2):
            ctypes.CDLL(None).pthread_mutex_lock(mutex)  # for ever, and deaf to signals as LLVM is

def hang(*arguments):
    codegen.CPUCodeLibrary._optimize_final_module = optimise

{}
"""


@pytest.mark.parametrize(
    "call",
    [
        "hang(); pns.solve(pns.read('maxcut:n=600,degree=5'))",
        "hang(); pns.anneal(pns.read('maxcut:n=600,degree=5'))",
        "from pns_dist.workers.threads import ThreadPool as P; enter = P.__enter__\n"
        "P.__enter__ = lambda pool: hang() or enter(pool)\n"
        "print(pns.solve(pns.read('maxcut:n=600,degree=5')).stop_reason)",
    ],
    ids=["preparing", "annealing", "warming up"],
)
def test_ctrl_c_ends_a_script_while_llvm_is_at_work(start, call):
    with start(LONG_CALL_INTO_LLVM.format(call), "raise SystemExit") as script:
        try:
            assert script.stdout.readline() == "inside\n"
            time.sleep(0.1)
            script.send_signal(signal.SIGINT)
            status = script.wait(30)
        finally:
            script.kill()
        assert (status, script.stdout.read()) in [(-signal.SIGINT, ""), (0, "interrupted\n")]
