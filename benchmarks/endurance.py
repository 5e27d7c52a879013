"""Run one long search, and watch its memory and its run directory.

    python benchmarks/endurance.py [TIME] [--problem SPEC] [--backend ray] [--workers 2] [--samples 20]

Memory is the proportional set size, which counts a shared page once, summed over the driver and every
process under it. Where the system does not give that, it is the resident size. Growth is the slope of a
straight line through the second half of the samples, by when the buffers of start-up have filled. Over
less than several minutes it is noise.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from pns_dist.api.checks import duration

MEGABYTE = 10**6


class Sample(NamedTuple):
    seconds: float
    rounds: int
    driver: float
    tree: float
    directory: float
    files: int


def megabytes(process: psutil.Process) -> float:
    try:
        memory = process.memory_full_info()
    except psutil.NoSuchProcess:
        return 0.0
    return getattr(memory, "pss", memory.rss) / MEGABYTE


def file_sizes(folder: Path) -> Iterator[int]:
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):  # a draft has just been renamed
            if path.is_file():
                yield path.stat().st_size


def rounds_done(out: Path) -> int:
    return json.loads((out / "status.json").read_text())["rounds"] if out.exists() else 0


def watch(driver: subprocess.Popen, out: Path, interval: float, samples: int) -> Iterator[Sample]:
    """From the first round on, and only while the driver lives."""
    process = psutil.Process(driver.pid)
    while driver.poll() is None and not rounds_done(out):
        time.sleep(0.1)
    began = time.monotonic()
    for number in range(samples):
        time.sleep(max(0.0, began + (number + 1) * interval - time.monotonic()))
        if driver.poll() is not None:
            sys.exit(f"the run ended early, with status {driver.returncode}")
        own, sizes = megabytes(process), list(file_sizes(out))
        tree = own + sum(map(megabytes, process.children(recursive=True)))
        yield Sample(time.monotonic() - began, rounds_done(out), own, tree, sum(sizes) / MEGABYTE, len(sizes))


def growth(samples: list[Sample], name: str) -> float:
    late = samples[len(samples) // 2 :]
    return np.polyfit([each.seconds / 3600 for each in late], [getattr(each, name) for each in late], 1)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("time", nargs="?", default="20m", type=lambda text: duration("time", text))
    parser.add_argument("--problem", default="maxcut:n=20000,degree=5,seed=1")
    parser.add_argument("--backend", default="ray")
    parser.add_argument("--workers", default="2")
    parser.add_argument("--samples", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.samples < 4:
        parser.error("a line through half of the samples needs at least 4")

    samples = []
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "run"
        words = [sys.executable, "-m", "pns_dist", "solve", arguments.problem, "--out", str(out), "--quiet"]
        words += ["--backend", arguments.backend, "--workers", arguments.workers, "--seed", "1"]
        words += ["--time-limit", str(2 * arguments.time)]  # in case this script is killed
        with subprocess.Popen(words, stdout=subprocess.DEVNULL) as driver:
            try:
                print("seconds   rounds  driver MB  all MB  directory MB  files", flush=True)
                for sample in watch(driver, out, arguments.time / arguments.samples, arguments.samples):
                    print("{:7.0f}  {:7}  {:9.1f}  {:6.1f}  {:12.3f}  {:5}".format(*sample), flush=True)
                    samples.append(sample)
            finally:
                driver.terminate()
    driver_growth, tree, directory = (growth(samples, name) for name in ("driver", "tree", "directory"))
    print(f"MB an hour: driver {driver_growth:+.1f}, all processes {tree:+.1f}, directory {directory:+.2f}")


if __name__ == "__main__":
    main()
