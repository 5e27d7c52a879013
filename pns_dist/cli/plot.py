"""The picture of `pns-dist report --plot`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pns_dist.api.report import RunReport
from pns_dist.api.wording import printable


def draw(run: RunReport, path: Path) -> None:
    figure = Figure(figsize=(13, 4), layout="constrained")
    progress, swaps, trips = figure.subplots(1, 3)
    figure.suptitle(printable(run.result.description), parse_math=False, wrap=True)
    _progress(progress, run)
    _swaps(swaps, run)
    _trips(trips, run)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130, format=path.suffix[1:] or "png")


def _progress(axes: Axes, run: RunReport) -> None:
    result = run.result
    seconds, objectives = (result.improvements[name].to_numpy() for name in ("seconds", "objective"))
    measure, title = "objective", f"Best so far: {result.objective}"
    if "violation" in result.improvements.column_names:
        violations = result.improvements["violation"].to_numpy()
        if result.feasible:
            seconds, objectives = seconds[violations == 0], objectives[violations == 0]
        else:
            objectives, measure, title = violations, "violation", "No feasible state so far"
    searched = seconds > 0  # the starting state would flatten everything after it
    if searched.any():
        seconds, objectives = seconds[searched], objectives[searched]
        axes.set_xscale("log")
    axes.step([*seconds, result.seconds["search"]], [*objectives, objectives[-1]], where="post")
    axes.plot(seconds, objectives, ".", color="C0")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(title=title, xlabel="seconds", ylabel=measure)


def _swaps(axes: Axes, run: RunReport) -> None:
    axes.set(title="Swap rates", xlabel="temperature", ylabel="with the next hotter rung")
    for ladder in run.ladders():
        if pooled := ladder["pooled"]:
            name = f"{ladder['method']}/{ladder['kernel']}"
            axes.semilogx(pooled["temperature"][:-1], np.array(pooled["swap_rate"], float), ".-", label=name)
    axes.set_ylim(0, 1.02)
    if axes.lines:
        axes.legend(frameon=False)
        low, high = axes.get_xlim()
        ticks = np.geomspace(low, high, 11)[1::2]  # the usual ones collide on less than a decade
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        axes.minorticks_off()
    else:
        axes.text(0.5, 0.5, "no replicas were swapped", ha="center", transform=axes.transAxes)


def _trips(axes: Axes, run: RunReport) -> None:
    axes.plot(run.ladder["seconds"].to_numpy(), run.ladder["round_trips"].to_numpy())
    axes.set(xlabel="seconds", ylabel="hottest to coldest and back")
    axes.set(title=f"Round trips: {run.round_trips():,}", ylim=(0, max(1, run.round_trips()) * 1.05))
