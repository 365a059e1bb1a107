"""One thread's working memory, since compiled code allocates nothing."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.routes.linked import new_routes
from jaxvrp.support.arrays import Ints, Keys


class Scratch(NamedTuple):
    routes: Any  # `Routes` or `FleetRoutes`
    rng: Keys  # [1]
    waiting: Ints  # [N + 1]; customers that are to be placed
    marks: Ints  # [N + 1]; by customer


def new_scratch(customers: int, routes: Any = None) -> Scratch:
    lists = np.zeros((2, customers + 1), np.int32)
    return Scratch(routes or new_routes(customers), np.zeros(1, np.uint64), *lists)
