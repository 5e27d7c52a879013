"""What the coordinator needs from the workers, whether they are threads or Ray actors."""

from collections.abc import Callable, Sequence
from typing import Protocol

from pns_dist.tempering.rounds import Order, Report


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many workers are serving now."""

    def run(self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool]) -> list[Report]:
        """Carry out one order for each block, and return the reports in the same sequence.

        After `seconds` (which may be infinite), or soon after `cancelled()` turns true, return what there
        is: some reports may then be missing, and others have `complete` false.
        """
