"""The pool of Ray actors."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from pns_dist.tempering.rounds import Order, Report


class RayPool:
    """A `Pool` of Ray actors, ready on entry. Ray must be connected: see `ray_session`."""

    def __init__(
        self,
        landscape: object,
        workers: int | None,
        announce: Callable[[str], None] | None = None,
        on_event: Callable[[str, str], None] | None = None,
        cancelled: Callable[[], bool] = lambda: False,
        blocks: int | None = None,
    ) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        raise NotImplementedError

    def __exit__(self, *error: Any) -> None:
        raise NotImplementedError

    @property
    def workers(self) -> int:
        raise NotImplementedError

    def run(self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool]) -> list[Report]:
        raise NotImplementedError
