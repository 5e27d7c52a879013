"""Kill the driver at random moments, and check that nothing is lost.

    python benchmarks/crashes.py [KILLS] [--problem SPEC] [--backend ray] [--seed N]

Each run is killed up to KILLS_PER_RUN times, first as `solve` and then as `resume`, while its tables are
being read. After every kill the tables must open, hold every best that was seen before and repeat no row,
and a copy of the directory must resume. At the end of a run its state must be that of an undisturbed one.
"""

import argparse
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.dataset

import pns_dist as pns

KILLS_PER_RUN = 5
LONGEST_LIFE = 3.0  # seconds from the directory's appearing, or from the start of a resume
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


def kill_once(words: list[str], out: Path, problem: pns.Problem, life: float) -> tuple[list[float], int]:
    with subprocess.Popen([sys.executable, "-m", "pns_dist", *words], stdout=subprocess.DEVNULL) as driver:
        try:
            while not out.exists() and driver.poll() is None:
                time.sleep(0.002)
            deadline, seen = time.monotonic() + life, []
            while (left := deadline - time.monotonic()) > 0:
                seen, _ = read_tables(out, problem)
                time.sleep(min(left, 0.1))
            require(driver.poll() is None, f"the driver ended by itself, with status {driver.returncode}")
        finally:
            driver.kill()
    objectives, last_round = read_tables(out, problem)
    require(objectives[: len(seen)] == seen, "a best that had been on disk is gone")
    return objectives, last_round


def resume_copy(out: Path, problem: pns.Problem, objectives: list[float], rounds: int) -> dict:
    """A copy, so that the next kill meets the directory just as this one left it."""
    copy = shutil.copytree(out, out.with_name("copy"))
    words = ["resume", str(copy), "--rounds", str(rounds), "--backend", "threads", "--json", "--quiet"]
    resumed = subprocess.run([sys.executable, "-m", "pns_dist", *words], capture_output=True, text=True)
    require(resumed.returncode == 0 and not resumed.stderr, f"the resume said: {resumed.stderr}")
    result, (after, _) = json.loads(resumed.stdout), read_tables(copy, problem)
    require(
        after[: len(objectives)] == objectives and after[-1] == result["objective"], "the resume lost a best"
    )
    shutil.rmtree(copy)
    return result


def torment(arguments: argparse.Namespace, kills: range, chance: random.Random, out: Path) -> None:
    problem, seed = pns.read(arguments.problem), chance.randrange(2**32)
    words = ["solve", arguments.problem, "--out", str(out), "--seed", str(seed), "--blocks", str(BLOCKS)]
    for kill in kills:
        life, interval = chance.uniform(0, LONGEST_LIFE), chance.choice(["0", "0.5s", "1h"])
        words += ["--time-limit", "1h", "--checkpoint-every", interval, "--backend", arguments.backend]
        words += ["--workers", str(chance.randint(1, BLOCKS)), "--quiet"]
        objectives, last_round = kill_once(words, out, problem, life + arguments.delay)
        result = resume_copy(out, problem, objectives, last_round + 2)
        print(f"kill {kill + 1}: {words[0]} after {life:.2f} s, round {last_round}, best {objectives[-1]}")
        words = ["resume", str(out)]
    undisturbed = pns.solve(problem, seed=seed, blocks=BLOCKS, rounds=result["rounds"], backend="threads")
    require(result["state"] == undisturbed.state.tolist(), "the state differs from an undisturbed run's")
    print(f"round {result['rounds']} has the state of an undisturbed run", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kills", nargs="?", type=int, default=50)
    parser.add_argument("--problem", default="maxcut:n=20000,degree=5,seed=1")
    parser.add_argument("--backend", default="threads")
    parser.add_argument("--delay", type=float, default=0.0, help="seconds more of life, for Ray to start")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    # Without this, every kill would hit the compiler.
    pns.solve(pns.read(arguments.problem), rounds=1, backend="threads")
    for first in range(0, arguments.kills, KILLS_PER_RUN):
        with tempfile.TemporaryDirectory() as folder:
            kills = range(first, min(first + KILLS_PER_RUN, arguments.kills))
            torment(arguments, kills, chance, Path(folder) / "run")
    print(f"{arguments.kills} kills: the tables opened, the resume succeeded and no best was lost each time")


if __name__ == "__main__":
    main()
