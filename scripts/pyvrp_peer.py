"""PyVRP, set up as the peer of `memetic`. Budgets are CPU seconds of this process."""

from __future__ import annotations

import math
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import StoppingCriterion
from scipy.spatial.distance import cdist

from cells import cell
from recheck import parse

Plan = list[list[int]]

SCALE = 1000  # PyVRP's own scale for exact distances
DISTANCE_SHARE = 0.3  # of a sweep's budget, for its run without a fleet limit
SWEEP_SLICES = 4  # a fleet limit may use this fraction of what is left


def load(path: Path, fixed_cost: float = 0.0) -> pyvrp.ProblemData:
    """Scale an instance to integers. Travel times round up, so its plans hold exactly too.

    The sets without windows have whole distances, and go through PyVRP's own reader.
    """
    raw = parse(path)
    if "time_window" not in raw:
        return pyvrp.read(path, "round")
    lengths = SCALE * cdist(raw["node_coord"], raw["node_coord"])
    nodes = len(lengths)
    windows = (SCALE * raw["time_window"]).astype(int)
    service = (SCALE * np.broadcast_to(raw["service_time"], nodes)).astype(int)
    clients = [
        pyvrp.Client(node, [SCALE * int(raw["demand"][node])], [], service[node], *windows[node])
        for node in range(1, nodes)
    ]
    fleet = pyvrp.VehicleType(
        raw["vehicles"],
        [SCALE * int(raw["capacity"])],
        fixed_cost=int(SCALE * fixed_cost),
        tw_early=windows[0, 0],
        tw_late=windows[0, 1],
    )
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in raw["node_coord"]],
        clients,
        [pyvrp.Depot(0, *windows[0])],
        [fleet],
        [np.round(lengths).astype(int)],
        [np.ceil(lengths).astype(int)],
    )


def search(data: pyvrp.ProblemData, stop: StoppingCriterion, seed: int) -> list[Plan]:
    """Return the best plan of one run, or nothing if it is infeasible."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    if not best.is_feasible():
        return []
    return [[[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]]


def after(seconds: float) -> StoppingCriterion:
    """Count from the first question, so that PyVRP's neighbour lists and first plan are free."""
    start = cache(time.process_time)
    return lambda best_cost: start() + seconds <= time.process_time()


def limited(data: pyvrp.ProblemData, vehicles: int) -> pyvrp.ProblemData:
    return data.replace(vehicle_types=[data.vehicle_type(0).replace(num_available=vehicles)])


def shortest(path: Path, seconds: float) -> list[Plan]:
    """All the time on distance alone."""
    return search(load(path), after(seconds), seed=0)


def fixed_cost(path: Path, seconds: float) -> list[Plan]:
    """All the time on routes first: a vehicle costs as much as ten of the longest arc."""
    longest = load(path).distance_matrix(0).max() / SCALE
    return search(load(path, 10 * longest), after(seconds), seed=0)


def sweep(path: Path, seconds: float) -> list[Plan]:
    """One run on distance, then ever smaller fleet limits down to the capacity bound.

    A limit that fails gets all the remaining time in one more run. Time left at the bound
    goes to a longer run at the last limit.
    """
    data = load(path)
    end = time.process_time() + seconds
    load_total = sum(client.delivery[0] for client in data.clients())
    bound = math.ceil(load_total / data.vehicle_type(0).capacity[0])
    plans = search(data, after(DISTANCE_SHARE * seconds), seed=0)
    vehicles = len(plans[0]) if plans else data.num_vehicles
    share = (end - time.process_time()) / min(SWEEP_SLICES, max(1, vehicles - bound))
    while vehicles > bound and (left := end - time.process_time()) > 0:
        vehicles -= 1
        budget = min(share, left / min(2, vehicles - bound + 1))
        found = search(limited(data, vehicles), after(budget), seed=0)
        if not found:
            break
        plans += found
        vehicles = len(found[0])
    if (left := end - time.process_time()) > 0.1:
        plans += search(limited(data, vehicles), after(left), seed=1)
    return plans


SETUPS = {"shortest": shortest, "sweep": sweep, "fixed-cost": fixed_cost}


def plans(setup: str, path: Path, seconds: float) -> list[Plan]:
    """Return the stored plans of one set-up on one instance, running it if need be."""
    found: list[Plan] = cell(f"pyvrp-{setup}", path.stem, lambda: SETUPS[setup](path, seconds))
    return found
