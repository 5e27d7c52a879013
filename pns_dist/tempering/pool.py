"""What the coordinator needs from the workers, whether they are threads or Ray actors."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from pns_dist.tempering.rounds import Order, Report

Peek = Callable[[Iterable[Report]], None]


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many workers are serving now."""

    def run(
        self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool], peek: Peek | None = None
    ) -> list[Report]:
        """Carry out one order for each block, and return the reports in the same sequence.

        After `seconds` (which may be infinite), or soon after `cancelled()` turns true, return what there
        is: some reports may then be missing, and others have `complete` false. While the round goes on,
        `peek` is shown the reports so far, many times a second.
        """
