"""One thread's working memory, since compiled code allocates nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.routes.linked import Routes, new_routes
from jaxvrp.support.arrays import Ints, Keys


class Scratch(NamedTuple):
    routes: Routes
    rng: Keys  # [1]
    waiting: Ints  # [N + 1]; customers that are to be placed
    marks: Ints  # [N + 1]; by customer


def new_scratch(customers: int) -> Scratch:
    lists = np.zeros((2, customers + 1), np.int32)
    return Scratch(new_routes(customers), np.zeros(1, np.uint64), *lists)
