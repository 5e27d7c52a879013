"""`solve` and `resume`."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from pns_dist.api import checks, launch
from pns_dist.api.display import Display
from pns_dist.api.options import check_conduct, check_fixed, check_initial, check_settings
from pns_dist.api.result import Result
from pns_dist.api.signals import library_interruption
from pns_dist.api.terminal import progress_display
from pns_dist.engine.progress import Progress
from pns_dist.problems.adapters import as_problem
from pns_dist.problems.wording import counted
from pns_dist.store.creation import Destination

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
    out: str | os.PathLike[str] | None = None,
    checkpoint_every: Duration | None = None,
    progress: bool = False,
    callback: Callable[[Progress], bool | None] | None = None,
) -> Result:
    """Search for the best state of a problem. With no limit, stop once more work is unlikely to help.

    Ctrl-C returns the best so far, with `stop_reason` "interrupted". Bad input raises ValueError.
    If no state that was found meets the constraints, the least broken is returned, with `feasible` False.

    Args:
        problem: One of our models, or a matrix, a dict, a networkx graph or a dimod model.
        time_limit: Seconds, or text such as "15m", counted from when the workers are ready.
        target: Stop at an objective this good.
        rounds: Stop after this many rounds. With `seed` and `blocks` it fixes the result.
        stall: Stop after this long without a better state.
        kernel: "auto", "pns", "rf", "tabu" or "metropolis".
        subset: The share of its neighbours that a PNS step sees.
        temperatures: The ladder's (low, high) ends, in place of the automatic ones.
        replicas: The number of replicas, in place of the automatic one.
        presolve: False searches the problem exactly as given.
        tolerance: How far a constraint may be broken, in its own units. By default only as far as the
            rounding of its numbers accounts for, so whole numbers and short decimals are judged exactly.
        backend: "threads", "ray", or "auto": Ray if there is an address or the caller has started it.
        address: The Ray cluster to join.
        workers: The CPUs to search on, as threads or under Ray. By default, all that we may use.
        blocks: Populations of replicas, which the workers share. By default, one a worker.
        seed: Drawn, and reported in the result, if absent.
        initial: A state to start from, or several: sequences, mappings by label or earlier results.
        fixed: {variable: value}, for variables that must keep these values, in `initial` too.
        keep: How many distinct best states to keep, for `result.solutions`.
        out: A new directory in which to save the run as it goes, for `resume`.
        checkpoint_every: The time between checkpoints in `out`; 30 seconds by default.
        progress: Show the search on standard error.
        callback: Called with a `Progress` before the first round and after each. True stops the run.
    """
    conduct = check_conduct(
        time_limit=time_limit,
        target=target,
        rounds=rounds,
        stall=stall,
        backend=backend,
        address=address,
        workers=workers,
        checkpoint_every=checkpoint_every,
        callback=callback,
    )
    settings = check_settings(
        seed=seed,
        blocks=blocks,
        kernel=kernel,
        subset=subset,
        temperatures=temperatures,
        replicas=replicas,
        keep=keep,
        presolve=presolve,
        tolerance=tolerance,
    )
    destination = None if out is None else Destination(checks.path("out", out))
    if destination:
        destination.require_free()
    elif checkpoint_every is not None:
        raise checks.OptionError("checkpoint_every", "needs out, the directory for the checkpoints")
    display = _display(progress)
    model = as_problem(problem)
    states, settled = check_initial(model, initial), check_fixed(model, fixed)
    description = f"{type(model).__name__}, {counted(len(model.variables), 'variable')}"
    with library_interruption() as interruption, display:
        outcome = launch.start(
            model, description, settings, states, settled, conduct, destination, display, interruption
        )
    return _conclude(outcome)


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
    conduct = check_conduct(
        time_limit=time_limit,
        target=target,
        rounds=rounds,
        stall=stall,
        backend=backend,
        address=address,
        workers=workers,
        checkpoint_every=checkpoint_every,
        callback=callback,
    )
    path = checks.path("out", out)
    with library_interruption() as interruption, _display(progress) as display:
        outcome = launch.carry_on(path, conduct, display, interruption)
    return _conclude(outcome)


def _display(progress: bool) -> Display:
    return progress_display() if checks.switch("progress", progress) else Display()


def _conclude(outcome: launch.Ending) -> Result:
    if outcome.failure:
        Display().warn(outcome.failure)  # an exception would throw away a result that the disk does not have
    return outcome.result
