"""What a run tells its user while it goes: nothing, or a plain line now and then on standard error."""

import warnings
from typing import Self

from pns_dist.api.wording import amount, span, tell
from pns_dist.engine.progress import Progress
from pns_dist.problems.wording import counted
from pns_dist.settings import Limits

SHORTEST_SILENCE, LONGEST_SILENCE = 5.0, 300.0  # seconds between two lines of a log


def infeasibility(progress: Progress) -> str:
    return f"infeasible by {progress.violation:,.10g}" if progress.violation else ""


class Display:
    """Shows nothing, as the library does by default. Trouble becomes a Python warning."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def say(self, text: str) -> None:
        """Tell of something that has happened or is under way. Any thread may call this."""

    def warn(self, text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=2)

    def begin(self, limits: Limits, seconds: float, to_best: float) -> None:
        """The workers are ready. Before a resume, `seconds` were spent, and the best came at `to_best`."""

    def show(self, progress: Progress) -> None:
        """A round has ended."""


class QuietDisplay(Display):
    """For --quiet: only warnings, as plain lines."""

    def warn(self, text: str) -> None:
        tell(f"Warning: {text}")


class PlainDisplay(QuietDisplay):
    """For logs: the lines grow further apart as the run grows longer."""

    def say(self, text: str) -> None:
        tell(text)

    def begin(self, limits: Limits, seconds: float, to_best: float) -> None:
        self._began, self._due = seconds, seconds + SHORTEST_SILENCE
        self._last: Progress | None = None

    def show(self, progress: Progress) -> None:
        self._last = last = self._last or progress
        if progress.seconds < self._due or progress.seconds <= last.seconds:
            return
        speed = (progress.steps - last.steps) / (progress.seconds - last.seconds)
        tell(
            f"{span(progress.seconds)}: {infeasibility(progress) or f'best {progress.objective}'}, "
            f"round {progress.round:,}, {amount(speed)} steps a second, {counted(progress.workers, 'worker')}"
        )
        silence = min(max((progress.seconds - self._began) / 4, SHORTEST_SILENCE), LONGEST_SILENCE)
        self._last, self._due = progress, progress.seconds + silence
