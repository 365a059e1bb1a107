"""An instance as compiled code sees it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.model import bounds
from jaxvrp.model.instance import Instance, read_only
from jaxvrp.model.roads import roads_of
from jaxvrp.support.arrays import Floats, pad_to
from jaxvrp.support.vectors import WIDTH

TOLERANCE = bounds.SLACK / 10  # so that what fits here fits in the kernels


class ProblemData(NamedTuple):
    """Each matrix comes both ways round, so that a customer's arcs in and out are both rows."""

    customers: int
    distance: Floats  # [from, to]
    distance_into: Floats  # [to, from]
    travel: Floats
    travel_into: Floats
    timed_apart: bool  # travel times differ from distances
    demand: Floats
    ready: Floats  # of the windows that must be kept; due[0] is when vehicles must be back
    due: Floats
    service: Floats
    capacity: float


def transposed(matrix: Floats) -> Floats:
    return matrix if np.array_equal(matrix, matrix.T) else read_only(matrix.T.copy())


def problem_data(instance: Instance) -> ProblemData:
    distance, travel = roads_of(instance)[:2]
    ready, due = bounds.hard_windows(instance)
    into = transposed(distance)
    return ProblemData(
        customers=instance.customers,
        distance=frozen(distance),
        distance_into=frozen(into),
        travel=frozen(travel),
        travel_into=frozen(into if travel is distance else transposed(travel)),
        timed_apart=travel is not distance,
        demand=frozen(instance.demand),
        ready=frozen(ready),
        due=frozen(due + TOLERANCE),
        service=frozen(instance.service),
        capacity=instance.capacity + TOLERANCE,
    )


def frozen(array: Floats) -> Floats:
    """Give every array one Numba type, so that each function compiles once."""
    if array.ndim == 2 and len(array) < WIDTH:  # a row must hold a whole vector
        array = pad_to(array, (len(array), WIDTH))
    return read_only(np.ascontiguousarray(array).view())
