"""SIGINT and SIGTERM as a flag, which the search and the pools look at."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

REPEAT_SECONDS = 2.0  # `timeout` and `uv run` send a signal twice at once, which is not a user insisting


class Interruption:
    """Catches both signals while entered on the main thread, and then puts the old handlers back.

    Call it to learn whether a signal has come. Usually a signal does no more than that, so that the run can
    end in good order. It also raises KeyboardInterrupt between `arm` and `defer`, and when a user repeats it.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self._since = 0.0
        self._armed = False
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:  # None is a handler that Python could not restore
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def arm(self) -> None:
        """There is nothing to save yet, so a signal may break into whatever is going on."""
        self._armed = True
        if self():
            raise KeyboardInterrupt

    def defer(self) -> None:
        """From now on a signal only sets the flag."""
        self._armed = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self._since = number, time.monotonic()
            if self._armed:
                raise KeyboardInterrupt
        elif time.monotonic() - self._since > REPEAT_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def library_interruption() -> Iterator[Interruption]:
    """Ctrl-C ends only the search. SIGTERM is for the program, so it is passed on once the run is saved."""
    interruption = Interruption()
    try:
        with interruption:
            interruption.arm()
            yield interruption
    finally:
        if interruption.signal == signal.SIGTERM:
            signal.raise_signal(signal.SIGTERM)
