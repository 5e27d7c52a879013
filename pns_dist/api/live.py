"""The live display for terminals. Everything is `Text`, so that no label or file name is read as markup."""

import time
from collections import deque
from contextlib import suppress
from typing import Self

import numpy as np
from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from pns_dist.api.display import Display, infeasibility
from pns_dist.api.swaps import is_bottleneck
from pns_dist.api.wording import amount, printable, span
from pns_dist.engine.progress import Progress, Rungs
from pns_dist.problems.wording import counted
from pns_dist.settings import Limits
from pns_dist.store.ladder import pooled

BARS, ASCII_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
WIDTH = 40  # the most columns that the bars of swap rates take
BESIDE_BARS = 34  # columns for the rest of the line of swap rates


class LiveDisplay(Display):
    """`show` only notes the figures. rich's own thread draws them, a few times a second."""

    def __init__(self, console: Console | None = None) -> None:
        self.console = console or Console(stderr=True)
        self._spinner = Spinner("line" if self.console.options.ascii_only else "dots")
        self._started = self._shown = time.monotonic()
        self._limits, self._began = Limits(), 0.0
        self._progress: Progress | None = None
        self._improved_at = 0.0
        self._rungs: Rungs | None = None
        self._ladder: Rungs | None = None
        self._counts: deque[tuple[float, int]] = deque(maxlen=20)
        self._live = Live(
            console=self.console, get_renderable=self.render, transient=True, redirect_stdout=False
        )

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError):
            self._live.stop()

    def say(self, text: str, style: str = "") -> None:
        with suppress(OSError):
            self.console.print(Text(printable(text), style), soft_wrap=True)

    def warn(self, text: str) -> None:
        self.say(f"Warning: {text}", "yellow")

    def begin(self, limits: Limits, seconds: float, to_best: float) -> None:
        self._limits, self._began, self._improved_at = limits, seconds, to_best

    def show(self, progress: Progress) -> None:
        self._counts.append((progress.seconds, progress.steps))
        before = self._progress or progress
        if (progress.violation, progress.objective) != (before.violation, before.objective):
            self._improved_at = progress.seconds
        if rungs := progress.rungs:
            self._rungs = rungs
            if rungs.temperature.size > 1:
                self._ladder = pooled(self._ladder, rungs)
        self._progress, self._shown = progress, time.monotonic()

    def render(self) -> RenderableType:
        progress = self._progress
        if progress is None:
            self._spinner.update(text=Text(f"Getting ready, {time.monotonic() - self._started:.0f} s", "dim"))
            return self._spinner
        seconds = progress.seconds + time.monotonic() - self._shown
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", min_width=9, no_wrap=True)
        grid.add_column()
        grid.add_row("best", self._best(progress))
        grid.add_row("time", self._time(progress, seconds))
        grid.add_row("speed", self._speed(progress))
        if rungs := self._rungs:
            low, high = rungs.temperature[[0, -1]]
            ladder = f"{rungs.temperature.size} rungs, T {low:.3g} to {high:.3g}"
            where = ladder if high > low else f"T {low:.3g}"
            grid.add_row("kernel", Text(f"{rungs.method}/{rungs.kernel}, {where}"))
        if self._ladder and self._ladder.offers.any():
            grid.add_row("swaps", self._swaps(self._ladder))
        return grid

    def _best(self, progress: Progress) -> Text:
        found = f"  found after {span(self._improved_at)}"
        if progress.violation:
            return Text.assemble((infeasibility(progress), "bold red"), found)
        text = Text.assemble((str(progress.objective), "bold green"), found)
        if self._limits.target is not None:
            text.append(f"  target {self._limits.target}", "dim")
        return text

    def _time(self, progress: Progress, seconds: float) -> RenderableType:
        limits, shares = self._limits, []
        if limits.time_limit:
            shares.append((seconds - self._began) / limits.time_limit)
        if limits.rounds:
            shares.append(progress.round / limits.rounds)
        until = f" of {span(self._began + limits.time_limit)}" if limits.time_limit else ""
        text = Text(f"{span(seconds)}{until}, round {progress.round:,}")
        if not shares or self.console.width < WIDTH + WIDTH // 2:
            return text
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(1, min(max(shares), 1), width=WIDTH // 2, complete_style="green"), text)
        return row

    def _speed(self, progress: Progress) -> Text:
        (then, before), (now, after) = self._counts[0], self._counts[-1]
        speed = (after - before) / (now - then) if now > then else 0.0
        return Text(f"{amount(speed)} steps a second on {counted(progress.workers, 'worker')}")

    def _swaps(self, ladder: Rungs) -> Text:
        """A bar for each pair of rungs, or on a long ladder for the worst of a few. Bottlenecks are red."""
        swaps, offers = ladder.swaps[ladder.offers > 0], ladder.offers[ladder.offers > 0]
        rates, blocked = swaps / offers, is_bottleneck(swaps, offers)
        bars = ASCII_BARS if self.console.options.ascii_only else BARS
        room = min(max(self.console.width - BESIDE_BARS, 8), WIDTH)
        text = Text.assemble(("cold ", "dim"))
        for pairs in np.array_split(np.arange(rates.size), min(rates.size, room)):
            height = min(int(rates[pairs].min() * len(bars)), len(bars) - 1)
            text.append(bars[height], "red" if blocked[pairs].any() else "cyan")
        return text.append(" hot", "dim").append(f"  {rates.min():.0%} to {rates.max():.0%}")
