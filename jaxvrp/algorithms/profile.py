"""What an annealing needs to know of an instance beyond its `Data`: neighbours and scales."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxvrp.algorithms.state import Context
from jaxvrp.model import bounds, fleet_bounds
from jaxvrp.model.instance import Instance
from jaxvrp.routes.data import Data
from jaxvrp.support.arrays import Floats, Ints

NEIGHBOURS = 200
WAITING_WEIGHT = 0.2  # beside lateness, in `proximate_customers`
CACHED_ENTRIES = 1 << 16
SCALE_NEIGHBOUR = 4  # the distance to this nearest customer stands for a typical arc


@dataclass(frozen=True)
class InstanceProfile:
    data: Data
    neighbours: Ints  # [N + 1, K]; each customer itself, then the nearest others
    arc: float  # a typical arc's distance
    pace: float  # time for a unit of distance
    fewest_routes: int
    fleet: int
    own_units: tuple[float, ...] = ()  # of each of a user's objectives, for a unit of distance
    rising: bool = True  # no insertion was seen to lower a user's rule

    @property
    def customers(self) -> int:
        return self.data.customers

    @cached_property
    def proximate(self) -> Ints:
        """Like `neighbours`, but near in time too."""
        return proximate_customers(self.data, self.pace)


def nearest_customers(customers: int, apart: Callable[[slice, slice], Floats]) -> Ints:
    """Sort keys of a rounded distance and a customer; none tie, so any sort gives one order.

    `apart` gives some rows and columns of the distances, so that no new matrix is held whole.
    """
    nodes, count, neighbours = customers + 1, min(NEIGHBOURS, customers), []
    for first in range(0, nodes, height := 1 + CACHED_ENTRIES // nodes):
        rows = apart(slice(first, min(first + height, nodes)), slice(1, nodes)).astype(np.float32)
        keys = rows.view(np.int32).astype(np.int64) << 32 | np.arange(1, nodes)
        own = np.arange(max(first, 1), first + len(rows))
        keys[own - first, own - 1] = own - (1 << 32)
        nearest = np.partition(keys, count - 1)[:, :count] if nodes > 2 * count else keys
        neighbours.append(np.sort(nearest)[:, :count].astype(np.int32))
    return np.concatenate(neighbours)


def proximate_customers(data: Data, pace: float) -> Ints:
    """Add to distances for the waiting or lateness in serving two customers in a row.

    This is the correlation of Vidal, Crainic, Gendreau and Prins (2013), in the better order.
    """

    def one_way(distance: Floats, travel: Floats, origin: Any, target: Any) -> Floats:
        if not data.timed:
            return distance
        way = travel + data.service[origin]
        early = np.maximum(data.ready[target] - data.due[origin] - way, 0)
        late = np.maximum(data.ready[origin] - data.due[target] + way, 0)
        return distance + (WAITING_WEIGHT * early + late) / pace

    def apart(rows: slice, columns: slice) -> Floats:
        at, ours = (rows, columns), (rows, None)
        there = one_way(data.distance[at], data.travel[at], ours, columns)
        return np.minimum(
            there, one_way(data.distance_into[at], data.travel_into[at], columns, ours)
        )

    return nearest_customers(data.customers, apart)


def finite_mean(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else 0.0


def typical_arc(instance: Instance, neighbours: Ints) -> tuple[float, float]:
    """Return a typical arc's distance, and the time for a unit of distance."""
    customers = instance.customers
    typical = (np.arange(1, customers + 1), neighbours[1:, min(SCALE_NEIGHBOUR, customers - 1)])
    arc, time = (
        finite_mean(matrix[typical]) or finite_mean(matrix[0]) or 1.0
        for matrix in (instance.distance, instance.travel_time)
    )
    return arc, time / arc


def measure_instance(instance: Instance, data: Data) -> InstanceProfile:
    customers, fleet = data.customers, min(instance.vehicles or data.customers, data.customers)
    if data.fleet is None:
        neighbours = nearest_customers(customers, lambda *at: data.distance[at])
        fewest = bounds.fewest_routes(instance)
    else:  # its rules may close an arc one way
        neighbours = proximate_customers(data._replace(timed=False), 1.0)
        fewest = fleet_bounds.fewest_routes(instance, data.required[: len(instance.due)])
        fleet = int(min(fleet, data.fleet.kinds["count"].sum()))
    return InstanceProfile(data, neighbours, *typical_arc(instance, neighbours), fewest, fleet)


def profile_of(context: Context) -> InstanceProfile:
    if "profile" not in context.derived:
        context.derived["profile"] = measure_instance(context.instance, context.runner.data)
    return context.derived["profile"]
