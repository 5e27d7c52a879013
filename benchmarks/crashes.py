"""Kill the driver at random moments, and check that nothing is lost.

    python benchmarks/crashes.py [KILLS] [--problem SPEC] [--backend ray] [--seed N]

Each run is killed up to KILLS_PER_RUN times, first as `solve` and then as `resume`, while its tables are
being read. After every kill the tables must open, hold every best that was seen before and repeat no row,
and a copy of the directory must resume. At the end of a run its state must be that of an undisturbed one.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pyarrow.dataset

import pns_dist as pns

KILLS_PER_RUN = 5
LONGEST_SEARCH = 1.5  # seconds
IN_START_UP = 0.2  # the share of resumes that are killed while they take up the directory
BLOCKS = 2


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {complaint}")


def read_tables(out: Path, problem: pns.Problem) -> tuple[list[float], int]:
    """Check the tables, and return the objectives and the last round that they show."""
    improvements, ladder, _ = (
        pyarrow.dataset.dataset(out / name, format="ipc").to_table()
        for name in ("improvements", "ladder", "events")
    )
    objectives = improvements["objective"].to_pylist()
    rungs = list(zip(ladder["round"].to_pylist(), ladder["rung"].to_pylist(), strict=True))
    require(objectives == sorted(set(objectives), reverse=problem.sense == "min"), "an improvement repeats")
    require(rungs == sorted(set(rungs)), "a row of the ladder repeats")
    require(problem.objective(improvements["state"][-1].as_py()) == objectives[-1], "the best state is wrong")
    return objectives, max(improvements["round"][-1].as_py(), rungs[-1][0] if rungs else 0)


def searches_begun(out: Path) -> int:
    events = pyarrow.dataset.dataset(out / "events", format="ipc").to_table()
    return events["kind"].to_pylist().count("searching")


class Killer:
    """Times its kills by the driver's own progress, or a slow machine would put them all in start-up."""

    def __init__(self, out: Path, problem: pns.Problem, chance: random.Random) -> None:
        self._out, self._problem, self._chance = out, problem, chance
        self._start_up = 0.0

    def kill(self, words: list[str]) -> tuple[str, list[float]]:
        """Run the command and kill it. Returns when, and the objectives last seen on disk before that."""
        out, chance = self._out, self._chance
        before, began = searches_begun(out) if out.exists() else 0, time.monotonic()
        with subprocess.Popen([sys.executable, "-m", "pns_dist", *words]) as driver:
            try:
                if before and chance.random() < IN_START_UP:
                    life, stage = chance.uniform(0.5, 1) * self._start_up, "start-up"
                else:
                    while driver.poll() is None and not (out.exists() and searches_begun(out) > before):
                        time.sleep(0.02)
                    self._start_up = time.monotonic() - began
                    life, stage = chance.uniform(0, LONGEST_SEARCH), "search"
                deadline, seen = time.monotonic() + life, []
                while driver.poll() is None and (left := deadline - time.monotonic()) > 0:
                    seen, _ = read_tables(out, self._problem)
                    time.sleep(min(left, 0.1))
                require(driver.poll() is None, f"the driver ended by itself, with status {driver.returncode}")
            finally:
                driver.kill()
        return f"{life:.2f} s into the {stage}", seen


def resume_copy(out: Path, problem: pns.Problem, objectives: list[float], rounds: int) -> pns.Result:
    """A copy, so that the next kill meets the directory just as this one left it."""
    copy = shutil.copytree(out, out.with_name("copy"))
    with warnings.catch_warnings(action="error", category=RuntimeWarning):  # which is how damage is told
        result = pns.resume(copy, rounds=rounds, backend="threads")
    after, _ = read_tables(copy, problem)
    require(after[: len(objectives)] == objectives and after[-1] == result.objective, "a best was lost")
    shutil.rmtree(copy)
    return result


def torment(arguments: argparse.Namespace, kills: range, chance: random.Random, out: Path) -> None:
    problem, seed = pns.read(arguments.problem), chance.randrange(2**32)
    words = ["solve", arguments.problem, "--out", str(out), "--seed", str(seed), "--blocks", str(BLOCKS)]
    killer = Killer(out, problem, chance)
    for kill in kills:
        interval = chance.choice(["0", "0.5s", "1h"])
        words += ["--time-limit", "1h", "--checkpoint-every", interval, "--backend", arguments.backend]
        words += ["--workers", str(chance.randint(1, BLOCKS)), "--quiet"]
        when, seen = killer.kill(words)
        objectives, last_round = read_tables(out, problem)
        require(objectives[: len(seen)] == seen, "a best that had been on disk is gone")
        result = resume_copy(out, problem, objectives, last_round + 2)
        print(f"kill {kill + 1}: {words[0]}, {when}, round {last_round}, best {objectives[-1]}")
        words = ["resume", str(out)]
    undisturbed = pns.solve(problem, seed=seed, blocks=BLOCKS, rounds=result.rounds, backend="threads")
    require(result.assignment == undisturbed.assignment, "the state differs from an undisturbed run's")
    print(f"round {result.rounds} has the state of an undisturbed run", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kills", nargs="?", type=int, default=50)
    parser.add_argument("--problem", default="maxcut:n=20000,degree=5,seed=1")
    parser.add_argument("--backend", default="threads")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    for first in range(0, arguments.kills, KILLS_PER_RUN):
        with tempfile.TemporaryDirectory() as folder:
            kills = range(first, min(first + KILLS_PER_RUN, arguments.kills))
            torment(arguments, kills, chance, Path(folder) / "run")
    print(f"{arguments.kills} kills: the tables opened, the resume succeeded and no best was lost each time")


if __name__ == "__main__":
    main()
