"""Starting a run afresh or from its directory: the steps that the library and the command line share."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from pns_dist.api.display import Display, PlainDisplay
from pns_dist.api.options import RunOptions
from pns_dist.api.result import Result
from pns_dist.api.run import Run
from pns_dist.api.signals import Interruption
from pns_dist.api.workers import Workers
from pns_dist.engine.coordinator import Coordinator
from pns_dist.problems import Problem
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.states import by_label, overruled, plain_state
from pns_dist.problems.wording import counted
from pns_dist.settings import Limits, Settings
from pns_dist.store.creation import Destination
from pns_dist.store.directory import RunDirectory, RunSpec
from pns_dist.store.history import History
from pns_dist.store.lock import WriterLock
from pns_dist.store.writer import RunWriter


def start(
    problem: Problem,
    spec: RunSpec,
    initial: Sequence[State | Fixed],
    destination: Destination | None,
    options: RunOptions,
    display: Display,
    interruption: Interruption,
) -> Result:
    """Search from round 0. The run is saved as it goes if there is a `destination`."""
    problem = problem._with_tolerance(spec.settings.tolerance)
    states = [
        _filled_in(problem, spec, each, display) if isinstance(each, Mapping) else each for each in initial
    ]
    starts = [overruled(state, spec.fixed, problem.vartype) for state in states]
    if any((start != state).any() for start, state in zip(starts, states, strict=True)):
        display.say("A starting state contradicts the fixed values, which take its place where they differ.")
    if spec.fixed:
        spec = spec._replace(description=f"{spec.description}; {counted(len(spec.fixed), 'variable')} fixed")
    with Workers(options, interruption, display.say) as workers, ExitStack() as saving:
        if not spec.settings.blocks:
            if workers.backend == "ray" and options.workers is None:
                interruption.defer()  # counting a cluster's CPUs means waiting for Ray
            spec = spec._replace(settings=replace(spec.settings, blocks=workers.count()))
            if not interruption():
                interruption.arm()  # preparing a huge problem takes many seconds
        coordinator = Coordinator(problem, spec.settings, starts, by_label(problem, spec.fixed))
        run = Run(coordinator, History(problem), spec, options, workers, display)
        interruption.defer()
        if destination:
            path = destination.create(spec, run.history, run.checkpoint(), run.status())
            lock = saving.enter_context(WriterLock(path))
            writer = RunWriter(RunDirectory(path, display.warn), lock, run.history)
            run.writer = saving.enter_context(closing(writer))
            display.say(f"Saving the run in {path}")
        try:
            pool = run.start_workers()
        except Exception:
            saving.close()
            if destination:
                destination.discard(path)  # so that the corrected command can use the name
            raise
        return run.search(pool, interruption)


def _filled_in(problem: Problem, spec: RunSpec, given: Fixed, display: Display) -> State:
    """The state from which a search would start if the given values were fixed.

    If presolving shows that they allow no feasible state, the others start near 0, for the search to mend.
    """
    display.say(
        f"Filling in {counted(len(problem.variables) - len(given), 'variable')} that a starting state lacks."
    )
    values, settings = {**spec.fixed, **given}, Settings(spec.settings.seed, blocks=1)
    try:
        return Coordinator(problem, settings, (), by_label(problem, values)).incumbent.state
    except ValueError:
        return overruled(plain_state(problem), values, problem.vartype)


def resume(path: Path, options: RunOptions, display: Display, interruption: Interruption) -> Result:
    """Search on from the last checkpoint in `path`."""
    saved = RunDirectory(path, display.warn)
    with Workers(options, interruption, display.say) as workers, WriterLock(path) as lock:
        history, before = saved.history(), saved.status()
        fixed = by_label(history.problem, saved.fixed(history.problem))
        coordinator = Coordinator(history.problem, saved.spec.settings, (), fixed)
        checkpoint = saved.checkpoint(set_aside=True)
        why_restarted = checkpoint and coordinator.restore(checkpoint.snapshot, checkpoint.solutions)
        if history.rows:
            coordinator.remember(history.best_state(), history.rows[-1].seconds)
        if options.limits == Limits():
            options = replace(options, limits=before.limits_left(coordinator.seconds))
        if options.checkpoint_every is None:
            options = replace(options, checkpoint_every=before.checkpoint_every)
        display.say(f"Resuming {path} from round {coordinator.rounds:,}: {saved.spec.description}")
        with closing(RunWriter(saved, lock, history)) as writer:
            run = Run(coordinator, history, saved.spec, options, workers, display)
            run.writer = writer
            if why_restarted:
                run.on_event("restarted", why_restarted)
            interruption.defer()
            return run.search(run.start_workers(), interruption)


def progress_display() -> Display:
    """The live display on a terminal, and plain lines anywhere else."""
    if sys.stderr is not None and sys.stderr.isatty():
        from pns_dist.api.live import LiveDisplay

        if (live := LiveDisplay()).console.is_interactive:
            return live
    return PlainDisplay()
