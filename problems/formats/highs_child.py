"""Reads an LP or MPS file with HiGHS. Run as a script, with the file's path, it saves the model beside it.

It has a process of its own because highspy and OR-Tools carry clashing builds of one library: whichever is
imported second fails. It imports nothing of ours, so that it starts quickly.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

SMALLEST = 1e-12  # the least that HiGHS can be told to keep
INFINITE = 1e30


def convert(path: Path) -> None:
    """Writes HiGHS's remarks to a .log file and, if it read the model, the arrays to a .npz file."""
    import highspy

    highs = highspy.Highs()
    options: dict[str, Any] = {
        "log_to_console": False,
        "log_file": str(path.with_suffix(".log")),
        "small_matrix_value": SMALLEST,
        "large_matrix_value": np.inf,
        "infinite_cost": np.inf,
        "infinite_bound": INFINITE,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    status = highs.readModel(str(path))
    highs.setOptionValue("log_file", "")
    if status == highspy.HighsStatus.kError:
        return
    model = highs.getModel()
    lp, hessian, matrix = model.lp_, model.hessian_, model.lp_.a_matrix_
    arrays: dict[str, Any] = {
        "maximised": lp.sense_ == highspy.ObjSense.kMaximize,
        "offset": lp.offset_,
        "costs": lp.col_cost_,
        "kinds": [kind.value for kind in lp.integrality_] or [0] * lp.num_col_,
        "bounds": [lp.col_lower_, lp.col_upper_],
        "sides": [lp.row_lower_, lp.row_upper_],
        "column_names": np.frombuffer("\n".join(lp.col_names_).encode(), np.uint8),
        "row_names": np.frombuffer("\n".join(lp.row_names_).encode(), np.uint8),
    }
    for name, by_column in (("matrix", matrix), ("hessian", hessian)):
        arrays[f"{name}_starts"] = np.array(by_column.start_, np.int64)
        arrays[f"{name}_rows"] = np.array(by_column.index_, np.int32)
        arrays[f"{name}_values"] = np.array(by_column.value_, np.float64)
    np.savez(path.with_suffix(".npz"), **arrays)


if __name__ == "__main__":
    convert(Path(sys.argv[1]))
