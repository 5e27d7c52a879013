"""Waits for a thread that is inside Ray, in short steps so that a signal is still answered."""

import sys
import threading
import time
from collections.abc import Callable

# All set by hand.
POLL_SECONDS = 0.05  # between two looks at whether the run was cancelled
PATIENT_SECONDS = 15.0  # the longest wait for a thread
HURRIED_SECONDS = 0.5  # the same, once the run is cancelled or interrupted


def finishes(thread: threading.Thread, cancelled: Callable[[], bool]) -> bool:
    """Wait for a thread, which a dead Ray may have blocked. Returns whether it ended in time."""
    began = time.monotonic()
    interrupted = isinstance(sys.exception(), KeyboardInterrupt | SystemExit)
    while thread.is_alive():
        if time.monotonic() - began > (HURRIED_SECONDS if interrupted or cancelled() else PATIENT_SECONDS):
            return False
        thread.join(POLL_SECONDS)
    return True
