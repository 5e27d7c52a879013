"""What a run tells its user while it goes: nothing, or a plain line now and then on standard error."""

import sys
import warnings
from contextlib import suppress
from typing import Self

from pns_dist.api.wording import amount, printable, span
from pns_dist.engine.progress import Progress
from pns_dist.problems.wording import counted
from pns_dist.settings import Limits

FIRST_LINE, LONGEST_SILENCE = 5.0, 300.0


def tell(text: str) -> None:
    """Write a line to standard error. A log that has gone away must not take the run with it."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(printable(text), file=sys.stderr, flush=True)


class Display:
    """The library's silence. Trouble that a caller must not miss is a Python warning."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def say(self, text: str) -> None:
        """Something that has happened or is under way. May be called from any thread."""

    def warn(self, text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=2)

    def begin(self, limits: Limits, seconds: float, to_best: float) -> None:
        """The workers are ready, and the search's clock stands at `seconds`. Its best came at `to_best`."""

    def show(self, progress: Progress) -> None:
        pass


class QuietDisplay(Display):
    def warn(self, text: str) -> None:
        tell(f"Warning: {text}")


class PlainDisplay(QuietDisplay):
    """For logs: the lines grow further apart as the run grows longer."""

    def say(self, text: str) -> None:
        tell(text)

    def begin(self, limits: Limits, seconds: float, to_best: float) -> None:
        self._began, self._due = seconds, seconds + FIRST_LINE
        self._last: Progress | None = None

    def show(self, progress: Progress) -> None:
        self._last = last = self._last or progress
        if progress.seconds < self._due or progress.seconds <= last.seconds:
            return
        speed = (progress.steps - last.steps) / (progress.seconds - last.seconds)
        best = (
            f"infeasible by {progress.violation:,.10g}"
            if progress.violation
            else f"best {progress.objective}"
        )
        tell(
            f"{span(progress.seconds)}: {best}, round {progress.round:,}, "
            f"{amount(speed)} steps a second, {counted(progress.workers, 'worker')}"
        )
        silence = min(max((progress.seconds - self._began) / 4, FIRST_LINE), LONGEST_SILENCE)
        self._last, self._due = progress, progress.seconds + silence
