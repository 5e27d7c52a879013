"""Has HiGHS parse a model. Whatever it says that it dropped or changed is a reason to refuse the file."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from pns_dist.problems import Constrained
from pns_dist.problems.bounds import Box, box_of
from pns_dist.problems.coefficients import Array, as_vector, peak
from pns_dist.problems.constraints import checked_rows
from pns_dist.problems.formats import highs_child
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.spelling import EXACT_FLOATS
from pns_dist.problems.labels import Labels, declared
from pns_dist.problems.matrices import Entries
from pns_dist.problems.rows import Layout
from pns_dist.problems.wording import MIXED_INTEGER, continuous

_INTEGER, _SEMI_CONTINUOUS = 1, 2
_HARMLESS = re.compile(r"appears more than once|with spaces|fixed format|inconsistent bounds|has no nonzero")


class Parsed:
    """The arrays of `highs_child`, which a reader may amend before it asks for the problem."""

    def __init__(self, content: str, format: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"model.{format}"
            path.write_bytes(content.encode())
            run_child(path)
            self.log = path.with_suffix(".log").read_text(errors="replace").replace(str(path), "the file")
            _require_clean(self.log, content)
            if not path.with_suffix(".npz").exists():
                raise ValueError(f"is not a valid {format.upper()} file")
            with np.load(path.with_suffix(".npz")) as stored:
                self.arrays: dict[str, Array] = dict(stored)
        self.columns, self.rows = (self._names(name) for name in ("column_names", "row_names"))
        numbers = ("offset", "costs", "sides", "matrix_values", "hessian_values")
        if (
            max(peak(self.arrays[name][np.isfinite(self.arrays[name])]) for name in numbers)
            >= EXACT_FLOATS // 2
        ):
            _refuse_long_integers(content)

    def _names(self, key: str) -> list[str]:
        return self.arrays[key].tobytes().decode().split("\n") if self.arrays[key].size else []

    def problem(self, choices: Choices, is_numbered: bool) -> Constrained:
        arrays, size = self.arrays, len(self.columns)
        is_numbered = is_numbered and self.columns == [f"x{index}" for index in range(size)]
        labels = declared(size if is_numbered else self.columns)
        names = [None if re.fullmatch(r"HiGHS_R\d+", name) else name for name in self.rows]
        by_column = (arrays[f"matrix_{part}"] for part in ("values", "rows", "starts"))
        matrix = sparse.csc_array(tuple(by_column), shape=(len(names), size)).tocsr()
        layout = Layout(matrix.indptr.astype(np.int64), matrix.indices)
        rows = checked_rows(names, layout, matrix.data.tolist(), *arrays["sides"].tolist(), labels=labels)
        # The Hessian's lower triangle: the objective has half of x'Hx.
        u, starts = arrays["hessian_rows"], arrays["hessian_starts"]
        v = np.repeat(np.arange(starts.size - 1, dtype=np.int32), np.diff(starts))
        products = as_vector(arrays["hessian_values"] / (1 + (u == v)), "the objective's products")
        return Constrained(
            Entries(size, u, v, products).select(products != 0),
            rows,
            self._box(labels),
            linear=arrays["costs"],
            offset=float(arrays["offset"]),
            sense=choices.sense or ("max" if arrays["maximised"] else "min"),
            variables=labels,
        )

    def _box(self, labels: Labels) -> Box:
        kinds, (lows, highs) = self.arrays["kinds"], self.arrays["bounds"]
        for index in np.flatnonzero(kinds >= _SEMI_CONTINUOUS)[:1]:
            raise ValueError(
                f"variable {labels[index]!r} is semi-continuous, which is not read; {MIXED_INTEGER}"
            )
        # Modelling tools hold the objective's constant in a continuous variable that is fixed at 1.
        is_constant = (lows == highs) & (lows == np.rint(lows))
        if (real := np.flatnonzero((kinds != _INTEGER) & ~is_constant)).size:
            raise continuous(labels[real[0]], real.size)
        return box_of(lows, highs, labels)


def run_child(path: Path) -> None:
    # -P keeps this folder, whose modules are named like others, off the child's path.
    command = [sys.executable, "-P", highs_child.__file__, str(path)]
    ended = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if "No module named 'highspy'" in ended.stderr:
        raise ValueError("LP and MPS files are read with HiGHS, which is missing: pip install highspy")
    if ended.returncode:
        cause = ended.stderr.strip().rpartition("\n")[2] or f"exit status {ended.returncode}"
        raise ValueError(f"HiGHS failed while reading it ({cause})")


def _require_clean(log: str, content: str) -> None:
    remarks = re.findall(r"(?ms)^(ERROR|WARNING): *(.*?)(?=^ERROR|^WARNING|\Z)", log)
    for level, remark in sorted(remarks, key=lambda pair: pair[0]):
        message = remark.partition("\n")[0].strip()
        if level == "WARNING" and _HARMLESS.search(message):
            continue
        line, advice = re.search(r"--> .*:(\d+):\d+", remark), re.search(r"= help: (.*)", remark)
        if "at/below tolerance" in message:
            message = (
                f"has a coefficient of {highs_child.SMALLEST:g} or less, which HiGHS would drop; scale it up"
            )
        elif "not supported by HiGHS" in message:
            where = f" (in {_row_at(content, int(line[1]))})" if line and "SOS" not in message else ""
            message = message.replace("supported by HiGHS", "read") + f"{where}; {MIXED_INTEGER}"
        message = re.sub(r": ignored$", "", message).replace("is ignored", "is not read")
        raise ValueError(
            (f"line {line[1]}: " if line else "") + message + (f"; {advice[1]}" if advice else "")
        )


def _row_at(content: str, number: int) -> str:
    """The row of an LP file that a line belongs to."""
    lines = content.split("\n")[:number]
    for back, line in enumerate(reversed(lines)):
        if back and re.search("[<>=]", line):
            break
        if named := re.match(r"\s*([^\s:]+)\s*:", line):
            return f"row {named[1]!r}"
    return "a row with no name"


def _refuse_long_integers(content: str) -> None:
    for found in re.finditer(r"(?<![^\s+=<>\[-])\d{16,300}(?![\d.eE])", content):
        if int(float(found[0])) != int(found[0]):
            number = content.count("\n", 0, found.start()) + 1
            raise ValueError(
                f"line {number}: {found[0]} has more digits than HiGHS keeps; "
                "give the model as OPB, or build it in Python"
            )
