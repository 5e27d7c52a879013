"""Starting a run afresh or from its directory: the steps that the library and the command line share."""

import time
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pns_dist.api.display import Display
from pns_dist.api.options import Conduct
from pns_dist.api.result import Result
from pns_dist.api.run import Run
from pns_dist.api.signals import Interruption
from pns_dist.api.workers import Workers
from pns_dist.engine.coordinator import Coordinator
from pns_dist.kernels.toolkit.cache import announcing
from pns_dist.problems import Problem
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.states import by_label, overruled
from pns_dist.problems.wording import counted
from pns_dist.settings import Limits, Settings
from pns_dist.store.creation import Destination, create, discard
from pns_dist.store.directory import RunDirectory
from pns_dist.store.history import History
from pns_dist.store.writer import RunWriter


class Ending(NamedTuple):
    """A run whose directory cannot be written is stopped, and still has a result. `failure` says why."""

    result: Result
    problem: Problem
    failure: str | None


def start(
    problem: Problem,
    description: str,
    settings: Settings,
    initial: list[State],
    fixed: Fixed,
    conduct: Conduct,
    destination: Destination | None,
    display: Display,
    interruption: Interruption,
) -> Ending:
    began, path = time.monotonic(), None
    problem = problem._with_tolerance(settings.tolerance)
    starts = [overruled(problem, state, fixed) for state in initial]
    if any((start != state).any() for start, state in zip(starts, initial, strict=True)):
        display.say("A starting state contradicts the fixed values, which take its place where they differ.")
    if fixed:
        description += f"; {counted(len(fixed), 'variable')} fixed"
    say_once = cache(display.say)
    workers = Workers(conduct, interruption, say_once)
    with announcing(say_once), workers, ExitStack() as stack:
        if not settings.blocks:
            if workers.backend == "ray" and conduct.workers is None:
                interruption.defer()  # counting a cluster's CPUs means waiting for Ray
            settings = replace(settings, blocks=workers.count())
            if not interruption():
                interruption.arm()  # preparing a huge problem takes many seconds
        coordinator = Coordinator(problem, settings, starts, by_label(problem, fixed))
        run = Run(coordinator, History(problem), conduct, workers, display)
        was_there = destination is not None and not destination.numbered and destination.path.exists()
        interruption.defer()
        if destination:
            path = create(
                destination, description, settings, fixed, run.history, run.checkpoint(), run.status()
            )
            run.writer = stack.enter_context(RunWriter(RunDirectory(path, display.warn)))
            run.writer.begin(run.history)
            display.say(f"Saving the run in {path}")
        try:
            pool = run.start_workers(began)
        except Exception:
            stack.close()
            if path:
                discard(path, keep_folder=was_there)  # so that the corrected command can use the name
            raise
        run.search(pool, interruption)
    return Ending(run.result(description, path), problem, _explain(run.failure, path))


def carry_on(path: Path, conduct: Conduct, display: Display, interruption: Interruption) -> Ending:
    began = time.monotonic()
    directory = RunDirectory(path, display.warn)
    say_once = cache(display.say)
    workers = Workers(conduct, interruption, say_once)
    with announcing(say_once), workers, RunWriter(directory) as writer:
        history, before = directory.history(), directory.status()
        fixed = by_label(history.problem, directory.fixed(history.problem))
        coordinator = Coordinator(history.problem, directory.settings, (), fixed)
        checkpoint = writer.latest_checkpoint()
        restarted = checkpoint and coordinator.restore(checkpoint.snapshot, checkpoint.solutions)
        if history.rows:
            coordinator.remember(history.best_state(), history.rows[-1].seconds)
        if conduct.limits == Limits():
            conduct = replace(conduct, limits=before.limits_left(coordinator.seconds))
        if conduct.checkpoint_every is None:
            conduct = replace(conduct, checkpoint_every=before.checkpoint_every)
        display.say(f"Resuming {path} from round {coordinator.rounds:,}: {directory.description}")
        writer.begin(history)
        run = Run(coordinator, history, conduct, workers, display)
        run.writer = writer
        if restarted:
            run.on_event("restarted", restarted)
        interruption.defer()
        run.search(run.start_workers(began), interruption)
    return Ending(run.result(directory.description, path), history.problem, _explain(run.failure, path))


def _explain(failure: Exception | None, path: Path | None) -> str | None:
    if failure is None:
        return None
    if not isinstance(failure, OSError):
        raise failure
    return (
        f"cannot write to {path}: {failure.strerror or failure}. The run was stopped; "
        "what it had saved is intact, so make room and resume it"
    )
