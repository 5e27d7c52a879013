"""Which display suits standard error."""

import sys

from pns_dist.api.display import Display, PlainDisplay


def progress_display() -> Display:
    """The live display on a terminal, and plain lines anywhere else."""
    if sys.stderr is not None and sys.stderr.isatty():
        from pns_dist.api.live import LiveDisplay

        if (live := LiveDisplay()).console.is_interactive:
            return live
    return PlainDisplay()
