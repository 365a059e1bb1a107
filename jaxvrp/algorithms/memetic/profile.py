"""What annealing needs to know of an instance beyond its `ProblemData`."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from jaxvrp.algorithms.memetic.costs import CostData
from jaxvrp.algorithms.state import Context
from jaxvrp.model import bounds, plan
from jaxvrp.model.instance import Instance
from jaxvrp.model.roads import roads_of
from jaxvrp.routes.data import ProblemData
from jaxvrp.support.arrays import Floats, Ints

NEIGHBOURS = 200
WAITING_WEIGHT = 0.2  # beside lateness, in `proximity`
CACHED_ENTRIES = 1 << 16
SCALE_NEIGHBOUR = 4  # the distance to this nearest customer stands for a typical arc


@dataclass(frozen=True)
class InstanceProfile:
    neighbours: Ints  # [N + 1, K]; each customer itself, then the nearest others
    cost_data: CostData
    arc: float  # a typical arc's distance
    pace: float  # time for a unit of distance
    fewest_routes: int
    fleet: int

    @property
    def customers(self) -> int:
        return len(self.neighbours) - 1


def nearest_customers(distance: Floats) -> Ints:
    """Sort keys of a rounded distance and a customer; none tie, so any sort gives one order."""
    nodes = len(distance)
    count, neighbours = min(NEIGHBOURS, nodes - 1), []
    for first in range(0, nodes, height := 1 + CACHED_ENTRIES // nodes):
        rows = distance[first : first + height, 1:nodes].astype(np.float32)
        keys = rows.view(np.int32).astype(np.int64) << 32 | np.arange(1, nodes)
        own = np.arange(max(first, 1), first + len(rows))
        keys[own - first, own - 1] = own - (1 << 32)
        nearest = np.partition(keys, count - 1)[:, :count] if nodes > 2 * count else keys
        neighbours.append(np.sort(nearest)[:, :count].astype(np.int32))
    return np.concatenate(neighbours)


def proximity(data: ProblemData, pace: float) -> Floats:
    """Add to distances for the waiting or lateness in serving two customers in a row.

    This is the correlation of Vidal, Crainic, Gendreau and Prins (2013), in the better order.
    """
    if not data.timed:
        return data.distance
    nodes = data.customers + 1
    distance, way = data.distance[:, :nodes], data.travel[:, :nodes] + data.service[:, None]
    with np.errstate(invalid="ignore"):  # a forbidden arc to a customer without a due time
        early = np.fmax(data.ready - way - (data.due - data.leeway)[:, None], 0)
        late = np.fmax(data.ready[:, None] + way - (data.due - data.leeway), 0)
    apart = distance + (WAITING_WEIGHT * early + late) / pace
    return np.minimum(apart, apart.T)


def cost_data_of(instance: Instance, baseline: Ints | None) -> CostData:
    nodes, soft = instance.customers + 1, instance.time_windows == "soft"
    old_next, old_first = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    old = [] if baseline is None else plan.to_plan(baseline)
    arcs = [arc for route in old for arc in pairwise([0, *route, 0])]
    for origin, target in arcs:
        if 0 < origin < nodes:
            old_next[origin] = target
        elif origin == 0 and target < nodes:
            old_first[target] = 1
    earliest = instance.ready.copy() if soft else np.full(nodes, -np.inf)
    latest = instance.due.copy() if soft else np.full(nodes, np.inf)
    return CostData(earliest, latest, old_next, old_first, max(len(arcs), 1))


def finite_mean(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else 0.0


def measure_instance(instance: Instance, baseline: Ints | None) -> InstanceProfile:
    neighbours, customers = nearest_customers(roads_of(instance).distance), instance.customers
    fleet = min(instance.vehicles or customers, customers)
    cost_data, fewest = cost_data_of(instance, baseline), bounds.fewest_routes(instance)
    return InstanceProfile(neighbours, cost_data, *typical_arc(instance, neighbours), fewest, fleet)


def typical_arc(instance: Instance, neighbours: Ints) -> tuple[float, float]:
    """Return a typical arc's distance, and the time for a unit of distance."""
    customers = instance.customers
    typical = (np.arange(1, customers + 1), neighbours[1:, min(SCALE_NEIGHBOUR, customers - 1)])
    arc, time = (
        finite_mean(matrix[typical]) or finite_mean(matrix[0]) or 1.0
        for matrix in (instance.distance, instance.travel_time)
    )
    return arc, time / arc


def profile_of(context: Context) -> InstanceProfile:
    if "profile" not in context.derived:
        context.derived["profile"] = measure_instance(context.instance, context.evaluator.baseline)
    return context.derived["profile"]
