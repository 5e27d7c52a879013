"""pns-dist beside the best peer on each instance: time to the best-known cut, and distance from it."""

import math
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from benchmarks.compare.estimates import (
    OURS,
    Estimate,
    best_peer,
    best_settings,
    by_time,
    grouped,
    mean_gap,
    mean_time,
)
from benchmarks.compare.records import Run

OUR_COLOUR, PEER_COLOUR = "#0b63c5", "#d9711a"
Pairs = dict[str, tuple[Estimate, Estimate]]


def draw(runs: list[Run], path: Path) -> None:
    """Draws nothing until some instance has been run by both sides."""
    limited = [run for suite in ("large", "dense") for run in runs if run.suite == suite]
    times = _pairs([run for run in runs if run.suite == "gset"], by_time, mean_time)
    gaps = _pairs(limited, mean_gap, lambda own: Estimate(mean_gap(own), mean_gap(own)))
    if not times and not gaps:
        return
    count = bool(times) + bool(gaps)
    figure = Figure((1 + 4.5 * count, 4.2), dpi=150, layout="constrained")
    panels = iter(figure.subplots(1, count, squeeze=False)[0])
    if times:
        axes = next(panels)
        axes.set_xscale("log")
        _dots(axes, times, "Time to the best-known cut", "mean seconds, one core")
        low, high = map(math.log10, axes.get_xlim())
        axes.set_xlim(10 ** math.floor(low), 10 ** max(high, math.floor(low) + 1))
    if gaps:
        axes = next(panels)
        axes.set_xscale("symlog", linthresh=1, linscale=0.5)
        limits = "/".join(f"{limit:g}" for limit in sorted({run.limit for run in limited}))
        _dots(axes, gaps, "Distance from the best-known value", f"mean after {limits} s, one core")
        axes.set_xlim(left=min(-0.3, *(one.low - 0.3 for pair in gaps.values() for one in pair)))
    keys = [(OUR_COLOUR, "o", OURS), (PEER_COLOUR, "o", "best of dwave-samplers and OpenJij")]
    if any(one.bounded for pair in times.values() for one in pair):
        keys.append(("grey", ">", "never arrived: a lower bound"))
    handles = [
        Line2D([], [], color=colour, marker=marker, ls="", label=label) for colour, marker, label in keys
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.savefig(path)


def _pairs(
    runs: list[Run], score: Callable[[list[Run]], object], measure: Callable[[list[Run]], Estimate]
) -> Pairs:
    pairs = {}
    for instance, group in grouped(runs, "instance").items():
        solvers = best_settings(group, score)
        if OURS in solvers and (peer := best_peer(solvers, score)):
            pairs[instance] = measure(solvers[OURS]), measure(peer)
    return pairs


def _dots(axes: Axes, pairs: Pairs, title: str, label: str) -> None:
    for row, (ours, peer) in enumerate(pairs.values()):
        axes.plot([ours.low, peer.low], [row, row], color="#c8c8c8", linewidth=2)
        for estimate, colour, size in ((peer, PEER_COLOUR, 9), (ours, OUR_COLOUR, 7)):
            axes.plot(estimate.low, row, ">" if estimate.bounded else "o", color=colour, markersize=size)
    axes.set_yticks(range(len(pairs)), list(pairs))
    axes.set(ylim=(len(pairs) - 0.5, -0.5), xlabel=f"{label} (lower is better)")
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(axis="x", color="#ececec")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
