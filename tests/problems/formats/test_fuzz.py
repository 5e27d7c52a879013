"""Whatever is done to a file, it is read or refused with an error that names it."""

import gzip
import json
import random
import re
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems import Ising, Knapsack, Polynomial, Qubo, XorSat
from pns_dist.problems.formats import FORMATS, load, native
from pns_dist.problems.formats.solutions import read_solution
from pns_dist.problems.formats.text.source import FileError
from tests.problems.formats.constrained.test_models import LP, MPS, OPB
from tests.problems.formats.constrained.test_soft_and_quadratic import NEW_WCNF, OLD_WCNF, WBO
from tests.problems.formats.quadratic.test_conventions import CASES
from tests.problems.formats.test_refusals import PISINGER, saved
from tests.problems.formats.test_solver_output import FILES
from tests.problems.formats.text.test_headers import OBEYED

pytestmark = pytest.mark.filterwarnings("error")

MODELS = [
    Ising({("k", 1.5): 1}, {("a", "b"): 2}),
    Knapsack([1, 2], [3, 4.5], 5),
    XorSat([[0, 1]], [1]),
    Polynomial({(0, 1, 2): 3}),
]
PROBLEMS = [
    *(case[2].encode() for case in CASES),
    *(case[0].replace(" / ", "\n").encode() for case in OBEYED),
    *("".join(native.write(model)).encode() for model in MODELS),
    *(content.encode() for content in (PISINGER, LP, MPS, OPB, WBO, OLD_WCNF, NEW_WCNF) * 3),
    b"2\n0 30 9\n1 12 14\n20\n",
    b"3 20\n30 9\n12 14\n13 20\n1 0 0\n",
    b",a,b,c\na,1,2,3\nb,,4,5\nc,,,6\n",
    b'source;target;weight\n"a";b;1,5\nb;c;2\n',
    saved(np.save, np.eye(2)),
    saved(sparse.save_npz, sparse.csr_array(np.eye(2))),
    gzip.compress(b"2 1\n1 2 1\n", mtime=0),
]
SOLUTIONS = [
    b"0 1 1",
    *(re.sub(r"\bn\b", "c", content).replace("4", "1").encode() for content in FILES.values()),
    b'Best\n"a" 0\nb 1\nc 1\n',
    b"value,id,variable\n0,1,a\n1,2,b\n1,3,c\n",
    b",a,b,c,energy\n0,0,1,1,-7\n",
    json.dumps({"state": [0, 1, 1], "assignment": {"a": 0}}).encode(),
]
DEBRIS = [
    *(bytes([byte]) for byte in b'\n\n\r \t,,;"#!%-.019cepx[]{}:\0\x0c\x1c\xff'),
    *b"nan 1e300 -1e308 null true [] {} weight source max sep=;".split(),
    *(text.encode() for text in ("", "", "\xa0", "\u2028", "\u00b2", "\u0663", "9" * 18, "9" * 30, '\n""\n')),
]


def damaged(samples, count, seed):
    draw = random.Random(seed)
    for _ in range(count):
        content = draw.choice(samples)
        for _ in range(draw.randint(1, 3)):
            start = draw.randint(0, len(content))
            stop = start + draw.choice([0, 0, 1, 1, 2, 6, len(content)])
            spliced = draw.choice(draw.choice(samples).splitlines(keepends=True))
            content = (
                content[:start] + (spliced if draw.random() < 0.1 else draw.choice(DEBRIS)) + content[stop:]
            )
        yield content, draw.choice([None, None, "maxcut", draw.choice(FORMATS)])


def test_problems(tmp_path):
    read = 0
    for content, format in damaged(PROBLEMS, 1200, seed=1):
        (tmp_path / "problem").write_bytes(content)
        with suppress(FileError):
            read += bool(load(tmp_path / "problem", format))
    assert read > 100  # so the damage is slight enough to reach the readers


def test_solutions(tmp_path):
    problem, read = Qubo(np.eye(3), variables=["a", "b", "c"]), 0
    for content, _ in damaged(SOLUTIONS, 400, seed=1):
        (tmp_path / "solution").write_bytes(content)
        with suppress(FileError):
            read += read_solution(problem, tmp_path / "solution").size == 3
    assert read > 30
