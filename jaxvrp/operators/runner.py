"""Runs compiled operators over all the children of all seeds, on all threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from jaxvrp.routes.data import Data
from jaxvrp.routes.scratch import Scratch, new_scratch
from jaxvrp.support.arrays import AnyArray
from jaxvrp.support.workers import Workers

GRAIN = 500_000  # children x customers^2 that are worth handing to another thread


class OperatorRunner:
    def __init__(self, data: Data, workers: Workers) -> None:
        self.data, self.workers = data, workers
        self.local = threading.local()

    @property
    def scratch(self) -> Scratch:
        if not hasattr(self.local, "scratch"):
            self.local.scratch = new_scratch(self.data)
        return self.local.scratch

    def apply(self, operator: Callable[..., None], rows: tuple[AnyArray, ...], *rest: Any) -> None:
        """Call `operator(data, scratch, *rows, *rest)` on pieces of arrays [S, C, ...].

        The operator writes into them, so they must be contiguous.
        """
        flat = [array.reshape(-1, *array.shape[2:]) for array in rows]

        def work(start: int, stop: int) -> None:
            operator(self.data, self.scratch, *(array[start:stop] for array in flat), *rest)

        self.workers.ranges(work, len(flat[0]), GRAIN // self.data.customers**2)
