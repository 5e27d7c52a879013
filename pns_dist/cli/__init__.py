"""The `pns-dist` command."""

from pns_dist.cli.program import main

__all__ = ["main"]
