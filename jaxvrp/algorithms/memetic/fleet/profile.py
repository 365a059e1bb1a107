"""What annealing needs to know of an instance with a fleet beyond its `FleetData`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.memetic.costs import CostData
from jaxvrp.algorithms.memetic.fleet.estimate import Noise, noise_of
from jaxvrp.algorithms.memetic.profile import (
    WAITING_WEIGHT,
    cost_data_of,
    nearest_customers,
    typical_arc,
)
from jaxvrp.algorithms.state import Context
from jaxvrp.model import fleet_bounds
from jaxvrp.model.scenarios import RISKS
from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.support.arrays import Floats, Ints

TIMED = {"duration", "makespan", "waiting", "window_deviation", "missed_windows", "delay", *RISKS}
COMPANIONS = 100


@dataclass(frozen=True)
class FleetProfile:
    data: FleetData
    neighbours: Ints
    companions: Ints
    twins: Ints
    windows: CostData
    noise: Noise
    arc: float  # a typical arc's distance
    pace: float  # time for a unit of distance
    fewest_routes: int
    most_routes: int


def proximity(data: FleetData, pace: float) -> Floats:
    """Like the plain search's: distance, plus the waiting or lateness of two visits in a row."""
    nodes = data.customers + 1
    apart, sites = data.distance[:nodes, :nodes], data.sites[:nodes]
    if np.isfinite(sites["deadline"][1:]).any():
        way = data.travel[:nodes, :nodes] + sites["service"][:, None]
        early = np.fmax(sites["ready"] - way - sites["deadline"][:, None], 0)
        late = np.fmax(sites["ready"][:, None] + way - sites["deadline"], 0)
        apart = apart + (WAITING_WEIGHT * early + late) / pace
    return np.minimum(apart, apart.T)


def twins_of(data: FleetData) -> Ints:
    """A route's times and skills stay as they are when it changes to a twin of its kind."""
    hours = data.kinds[["start", "end", "opens", "last_departure", "closes"]].tolist()
    keys = [(*own, marks.tobytes()) for own, marks in zip(hours, data.skilled.T, strict=True)]
    twins = np.full((len(keys), len(keys)), -1, np.int32)
    for kind, key in enumerate(keys):
        others = [other for other, theirs in enumerate(keys) if theirs == key and other != kind]
        twins[kind, : len(others)] = others
    return twins


def measure_fleet(context: Context) -> FleetProfile:
    instance, data, nodes = context.instance, context.runner.data, context.instance.customers + 1
    data = data._replace(timed=data.timed or bool(TIMED & set(context.evaluator.measures)))
    distance = instance.distance[:nodes, :nodes]
    neighbours = nearest_customers(np.minimum(distance, distance.T))
    arc, pace = typical_arc(instance, neighbours)
    windows = cost_data_of(instance, context.evaluator.baseline)
    return FleetProfile(
        data,
        neighbours,
        np.ascontiguousarray(nearest_customers(proximity(data, pace))[:, :COMPANIONS]),
        twins_of(data),
        windows._replace(latest=instance.due.copy()),
        noise_of(instance, data, bool(set(RISKS) & set(context.evaluator.measures))),
        arc,
        pace,
        fleet_bounds.fewest_routes(instance, data.required[:-1]),
        int(min(data.vehicles, data.kinds["count"].sum())),
    )


def profile_of(context: Context) -> FleetProfile:
    if "fleet profile" not in context.derived:
        context.derived["fleet profile"] = measure_fleet(context)
    return context.derived["fleet profile"]
