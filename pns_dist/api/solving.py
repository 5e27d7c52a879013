"""`solve` and `resume`."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pns_dist.api import checks, launch
from pns_dist.api.display import Display
from pns_dist.api.options import check_fixed, check_initial, check_options, check_settings
from pns_dist.api.result import Result
from pns_dist.api.signals import Interruption, library_interruption
from pns_dist.engine.progress import Progress
from pns_dist.problems.adapters import as_problem
from pns_dist.problems.wording import counted
from pns_dist.store.creation import Destination
from pns_dist.store.directory import RunSpec
from pns_dist.store.writer import CannotSave

Duration = float | str


def solve(
    problem: Any,
    *,
    time_limit: Duration | None = None,
    target: float | None = None,
    rounds: int | None = None,
    stall: Duration | None = None,
    kernel: str = "auto",
    subset: float | None = None,
    temperatures: tuple[float, float] | None = None,
    replicas: int | None = None,
    presolve: bool = True,
    tolerance: float | None = None,
    backend: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    blocks: int | None = None,
    seed: int | None = None,
    initial: Any = None,
    fixed: Mapping[Any, int] | None = None,
    keep: int = 1,
    distance: int = 1,
    out: str | os.PathLike[str] | None = None,
    checkpoint_every: Duration | None = None,
    progress: bool = False,
    callback: Callable[[Progress], bool | None] | None = None,
) -> Result:
    """Search for the best state of a problem. With no limit, stop once more work is unlikely to help.

    Ctrl-C returns the best so far, with `stop_reason` "interrupted". Bad input raises ValueError.
    If no state that was found meets the constraints, the least broken is returned, with `feasible` False.
    An exception in the callback or a worker comes through, with the best so far as its `partial_result`.

    Args:
        problem: One of our models, or a matrix, a dict, a networkx graph or a dimod model.
        time_limit: Seconds, or text such as "15m", counted from when the workers are ready.
        target: Stop at an objective this good.
        rounds: Stop after this many rounds. With `seed` and `blocks` it fixes the result.
        stall: Stop after this long without a better state.
        kernel: "auto", "pns", "rf", "tabu" or "metropolis".
        subset: The share of the possible moves that a step of PNS chooses from.
        temperatures: The (low, high) ends of the ladder of temperatures, in place of the automatic ones.
        replicas: How many states are tempered side by side, in place of the automatic number.
        presolve: False searches the problem exactly as given.
        tolerance: How far a constraint may be broken, in its own units. By default only as far as the
            rounding of its numbers accounts for, so whole numbers and short decimals are judged exactly.
        backend: "threads", "ray", or "auto": Ray if there is an address or the caller has started it.
        address: The Ray cluster to join.
        workers: The CPUs to search on, as threads or under Ray. By default, all that we may use.
        blocks: How many tasks each round is split into. By default, one for each worker.
        seed: Drawn, and reported in the result, if absent.
        initial: A state to start from, or several: sequences, mappings by label or earlier results.
            A mapping may leave variables out, and a result may be that of a model with other variables.
        fixed: {variable: value}, for variables that must keep these values, in `initial` too.
        keep: How many distinct best states to keep, for `result.solutions`.
        distance: The fewest variables in which any two of those states differ.
        out: A new directory in which to save the run as it goes, for `resume`.
        checkpoint_every: The time between checkpoints in `out`; 30 seconds by default.
        progress: Show the search on standard error.
        callback: Called with a `Progress` before the first round and after each. True stops the run.
    """
    given = locals()
    options, settings = check_options(given), check_settings(given)
    destination = None if out is None else Destination(checks.path("out", out))
    if destination is None and checkpoint_every is not None:
        raise checks.OptionError("checkpoint_every", "needs out, the directory for the checkpoints")
    model = as_problem(problem)
    description = f"{type(model).__name__}, {counted(len(model.variables), 'variable')}"
    starts, spec = check_initial(model, initial), RunSpec(description, settings, check_fixed(model, fixed))
    return _run(partial(launch.start, model, spec, starts, destination, options), progress)


def resume(
    out: str | os.PathLike[str],
    *,
    time_limit: Duration | None = None,
    target: float | None = None,
    rounds: int | None = None,
    stall: Duration | None = None,
    backend: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    checkpoint_every: Duration | None = None,
    progress: bool = False,
    callback: Callable[[Progress], bool | None] | None = None,
) -> Result:
    """Carry on the run saved in `out`, on any number of workers and either backend.

    The options are those of `solve`. `time_limit` counts from now, and `rounds` from the run's very start.
    Any limit given replaces all the earlier ones. With none, a run that was interrupted or killed carries on
    to its earlier limits, and one that had ended searches on until more work is unlikely to help.
    """
    options = check_options(locals())
    return _run(partial(launch.resume, checks.path("out", out), options), progress)


def _run(search: Callable[[Display, Interruption], Result], progress: bool) -> Result:
    display = launch.progress_display() if checks.switch("progress", progress) else Display()
    try:
        with library_interruption() as interruption, display:
            return search(display, interruption)
    except CannotSave as error:
        Display().warn(str(error))  # a program that ended here would lose a result that is not on the disk
        return error.partial_result
