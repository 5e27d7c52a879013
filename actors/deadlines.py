"""How long a worker may take before it counts as hung. Ray itself never notices a stopped actor."""

from collections import deque

LEAST_SECONDS = 10.0
MARGIN = 10.0
GROWTH = 4.0
REMEMBERED = 32


class Deadlines:
    """Learns what an order takes. A worker's first order of a block is timed apart, as it fills caches."""

    def __init__(self) -> None:
        self._slowest_first = 0.0
        self._slowest_by_round = deque([0.0], maxlen=REMEMBERED)

    def begin_round(self) -> None:
        self._slowest_by_round.append(0.0)

    def record(self, seconds: float, orders: int, first: bool) -> None:
        if first:
            self._slowest_first = max(self._slowest_first, seconds / orders)
        else:
            self._slowest_by_round[-1] = max(self._slowest_by_round[-1], seconds / orders)

    def allowance(self, nominal: float, orders: int, first: bool, misses: int) -> float:
        """Seconds for a call. It grows with each deadline that these orders missed: they may be just slow."""
        measured = max(*self._slowest_by_round, self._slowest_first if first else 0.0)
        return max(LEAST_SECONDS, MARGIN * max(nominal, orders * measured)) * GROWTH**misses
