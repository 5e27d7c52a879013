"""Waiting for Ray without becoming deaf to signals."""

import sys
import threading
import time
from collections.abc import Callable

POLL_SECONDS = 0.05
PATIENT_SECONDS = 15.0
HURRIED_SECONDS = 0.5


def finishes(thread: threading.Thread, cancelled: Callable[[], bool]) -> bool:
    """Wait for a thread that a dead Ray may have blocked, but only briefly if the run was interrupted."""
    began = time.monotonic()
    interrupted = isinstance(sys.exception(), KeyboardInterrupt | SystemExit)
    while thread.is_alive():
        if time.monotonic() - began > (HURRIED_SECONDS if interrupted or cancelled() else PATIENT_SECONDS):
            return False
        thread.join(POLL_SECONDS)
    return True
