"""An instance as compiled code sees it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.model import bounds
from jaxvrp.model.instance import Instance, read_only
from jaxvrp.model.roads import roads_of
from jaxvrp.support.arrays import Floats, Ints, pad_to
from jaxvrp.support.limits import SLACK
from jaxvrp.support.vectors import WIDTH

TOLERANCE = SLACK / 10  # so that what fits here fits in the kernels


class ProblemData(NamedTuple):
    """Each matrix comes both ways round, so that a customer's arcs in and out are both rows."""

    customers: int
    distance: Floats  # [from, to]
    distance_into: Floats  # [to, from]
    travel: Floats
    travel_into: Floats
    timed: bool  # if not, routes keep no times: nothing is due, and no objective asks
    timed_apart: bool  # travel times differ from distances
    demand: Floats
    ready: Floats  # of the windows that must be kept; due[0] is when vehicles must be back
    due: Floats
    service: Floats
    capacity: float
    margin: float = 0.0  # the part of that which is an overload, allowed for a while at a toll
    leeway: float = 0.0  # the part of each due time that is a time warp, likewise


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
        timed=True,
        timed_apart=travel is not distance,
        demand=frozen(instance.demand),
        ready=frozen(ready),
        due=frozen(due + TOLERANCE),
        service=frozen(instance.service),
        capacity=instance.capacity + TOLERANCE,
    )


def for_distance(data: ProblemData) -> ProblemData:
    """Return the data for work in which times matter only as rules."""
    return data._replace(timed=bool(np.isfinite(data.due).any()))


def relaxed(data: ProblemData, margin: float, leeway: float) -> ProblemData:
    """Return the data in which a route may carry `margin` more, and a stop be `leeway` late."""
    leeway *= data.timed
    due = frozen(data.due + leeway)
    return data._replace(capacity=data.capacity + margin, margin=margin, due=due, leeway=leeway)


def restricted(data: ProblemData, nodes: Ints) -> ProblemData:
    """Return the instance of the depot and some customers, numbered as they are listed."""
    parts: dict[int, Floats] = {}  # so that fields that share a matrix go on sharing it

    def part(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        if (key := value.ctypes.data) not in parts:
            parts[key] = frozen(value[np.ix_(*[nodes] * value.ndim)])
        return parts[key]

    return ProblemData(len(nodes) - 1, *map(part, data[1:]))


def frozen(array: Floats) -> Floats:
    """Give every array one Numba type, so that each function compiles once."""
    if array.ndim == 2 and len(array) < WIDTH:  # a row must hold a whole vector
        array = pad_to(array, (len(array), WIDTH))
    return read_only(np.ascontiguousarray(array).view())
