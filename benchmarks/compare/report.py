"""All the runs of a folder, as one Markdown page."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from benchmarks.compare.estimates import grouped
from benchmarks.compare.peers import LARGE
from benchmarks.compare.records import Run
from benchmarks.compare.suites import SUITES, Suite
from benchmarks.compare.tables import markdown
from benchmarks.instances import Instance

WORDS = {True: "met", False: "missed", None: "not shown"}
METHOD = f"""\
Every objective is recomputed from its state. pns-dist runs with default settings, on one core (`pns-dist`)
or two (`pns-dist-2`), and its time includes its tuning. No time includes reading or converting the model.

Each peer has one core, is charged only its CPU time, and is shown at the best of its settings.
`dwave-sa` is dwave-samplers' annealer with its default schedule, and `dwave-sa-tuned` the same with
hand-set ones. `openjij` has both kinds. Pilot runs, which are not charged, choose the schedule and
`dwave-tabu`'s tenure. Beyond {LARGE:,} variables `dwave-tabu` keeps its default tenure, and skips sparse
graphs, which it would hold as dense matrices."""


def members(suite: Suite, instances: Sequence[Instance]) -> list[Instance]:
    return [one for pattern in suite.instances for one in instances if fnmatchcase(one.path, pattern)]


def page(runs: list[Run], instances: Sequence[Instance]) -> str:
    suites = grouped(runs, "suite")
    sections = [_section(suite, suites[name], instances) for name, suite in SUITES.items() if name in suites]
    return "\n\n".join(["# pns-dist and its peers", METHOD, *sections]) + "\n"


def _section(suite: Suite, runs: list[Run], instances: Sequence[Instance]) -> str:
    table = suite.tabulate(runs)
    parts = [f"## {suite.title}", f"{table.caption} {_effort(runs)}", markdown(table.rows)]
    names = {one.name for one in members(suite, instances)}
    whole = {run.instance for run in runs} == names
    if not whole or (suite.seconds and any(run.limit != suite.seconds for run in runs)):
        parts.append("These are not the instances or the time that the targets name, so they are not judged.")
    elif table.verdicts:
        rows = [
            {"target": one.target, "measured": one.measured, "verdict": WORDS[one.met]}
            for one in table.verdicts
        ]
        parts.append(markdown(rows))
        covered = {solver: {run.instance for run in own} for solver, own in grouped(runs, "solver").items()}
        if absent := [solver for solver in suite.solvers if covered.get(solver) != names]:
            parts.append(f"Judged without {', '.join(absent)} on some or all of the instances.")
    return "\n\n".join(parts)


def _effort(runs: list[Run]) -> str:
    efforts: dict[str, list[str]] = {}
    for solver, own in grouped(runs, "solver").items():
        seeds = len({run.seed for run in own})
        efforts.setdefault(f"{seeds} seed{'s' * (seeds > 1)} of up to {own[0].limit:g} s", []).append(solver)
    return " ".join(f"{effort} for {', '.join(solvers)}." for effort, solvers in efforts.items())
