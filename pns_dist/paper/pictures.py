"""The figures' pictures, drawn from their tables alone."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from pns_dist.paper.findings import Findings, distinct, where
from pns_dist.paper.race import median

WIDTH, DPI = 11, 85
ALL, SUBSET = "C3", "C0"
BOX_STYLE = {"widths": 0.28, "whis": (0, 100), "manage_ticks": False}
TAIL = 0.05
"""The share of the poorest runs that the axis may cut off. They would squeeze the rest into the top."""


def draw(number: int, title: str, findings: Findings, path: Path) -> None:
    figure = Figure(layout="constrained")
    {3: _traces, 8: _medians}.get(number, _comparison)(figure, findings.table)
    figure.suptitle(f"Figure {number}. {title}")
    for axes in figure.axes:
        axes.grid(axis="y", alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    full_colour = BytesIO()
    figure.savefig(full_colour, dpi=DPI, format="png")
    # A palette makes the file a third of the size.
    Image.open(full_colour).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path, "png")


def _comparison(figure: Figure, table: pa.Table) -> None:
    methods, schedules = distinct(table, "method"), distinct(table, "schedule")
    rows = 1 if len(methods) <= 4 else 2
    figure.set_size_inches(WIDTH, 1.5 + 3 * rows)
    grid = figure.subplots(rows, len(schedules) // rows, sharey=True)
    floors = []
    for axes, schedule in zip(grid.flat, schedules, strict=True):
        labels = []
        for place, method in enumerate(methods):
            values = where(table, schedule=schedule, method=method)["best"].to_numpy()
            _violin(axes, place, values)
            labels.append(f"{method}\n{values.mean():.0f}")
            floors.append(np.quantile(values, TAIL, method="lower"))
        axes.set_xticks(range(len(methods)), labels, size="small" if rows > 1 else "medium")
        axes.set(title=schedule, xlim=(-0.6, len(methods) - 0.4))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    low, high = min(floors), table["best"].to_numpy().max()
    axes.set_ylim(low, high + 0.03 * (high - low) + 1)
    figure.supylabel("best value found", size="medium")
    figure.supxlabel(
        f"{values.size:,} runs each. Black lines: quartiles. Coloured line, and number: mean. "
        f"The axis cuts off at most {TAIL:.0%} of a violin's runs.",
        size="medium",
    )


def _violin(axes: Axes, place: int, values: np.ndarray) -> None:
    colour = f"C{place}"
    if values.min() < values.max():  # a density needs some spread
        axes.violinplot(values, [place], widths=0.8, showextrema=False, points=300)
        axes.collections[-1].set(facecolor=colour, edgecolor=colour, alpha=0.4)
    axes.hlines(float(values.mean()), place - 0.46, place + 0.46, colour, linewidth=2.5)
    axes.hlines(np.quantile(values, [0.25, 0.5, 0.75]), place - 0.15, place + 0.15, "black", linewidth=0.9)


def _traces(figure: Figure, table: pa.Table) -> None:
    figure.set_size_inches(WIDTH, 9)
    spread, trapped, free = figure.subplots(3, 1, sharex=True)
    rf, pns = where(table, method="RF"), where(table, method="PNS")
    steps = np.array(distinct(table, "step"))
    for rows, shift, colour, label in (
        (pns, 0.82, ALL, "all neighbours"),
        (where(pns, in_subset=True), 1.18, SUBSET, "the subset"),
    ):
        boxes = [where(rows, step=step)["neighbour_value"].to_numpy() for step in steps]
        lines = {f"{part}props": {"color": colour} for part in ("box", "whisker", "cap", "median")}
        spread.boxplot(boxes, positions=steps + shift, label=label, **BOX_STYLE, **lines)
    for axes, rows in ((trapped, rf), (free, pns)):
        for column, shift, colour, label in (
            ("important", 0.92, ALL, "important among all"),
            ("important_in_subset", 1.08, SUBSET, "important in a subset"),
        ):
            dots = where(rows, **{column: True})
            axes.plot(
                dots["step"].to_numpy() + shift, dots["neighbour_value"], ".", color=colour, label=label
            )
    for axes, rows, colour, title in (
        (spread, pns, "skyblue", "PNS, and the neighbours that each step chooses from"),
        (trapped, rf, "pink", "RF, and the important neighbours"),
        (free, pns, "skyblue", "PNS, and the important neighbours"),
    ):
        axes.plot(
            steps, where(rows, variable=0)["value"], color=colour, linewidth=2, zorder=0, label="the chain"
        )
        axes.set(title=title, ylabel="value")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    trapped.sharey(free)
    free.update_datalim(trapped.dataLim.get_points())
    free.autoscale_view()
    free.set_xlabel("step")


def _medians(figure: Figure, table: pa.Table) -> None:
    figure.set_size_inches(WIDTH, 4.8)
    sizes = np.array(distinct(table, "size"))
    for axes, column, label in zip(
        figure.subplots(1, 2), ("seconds", "steps"), ("CPU seconds", "steps"), strict=True
    ):
        for number, method in enumerate(distinct(table, "method")):
            values, bounds = np.array(
                [median(where(table, size=size, method=method), column) for size in sizes]
            ).T
            places, known, colour = sizes * 1.03 ** (number - 1.5), bounds == 0, f"C{number}"
            axes.plot(places, values, ":", color=colour, linewidth=1)
            axes.plot(places, np.where(known, values, np.nan), "o-", color=colour, label=method)
            axes.plot(places[~known], values[~known], "^", color=colour, markerfacecolor="white")
        axes.plot([], [], "k^", markerfacecolor="white", label="capped: a lower bound")
        axes.set(xscale="log", yscale="log", xlabel="N", ylabel=f"median {label} to the solution")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.legend(frameon=False, loc="lower right")
