"""PyVRP, set up as the peer of `memetic`. Budgets are CPU seconds of this process."""

from __future__ import annotations

import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import StoppingCriterion
from scipy.spatial.distance import cdist

from cells import apart, cell
from recheck import parse, require

Plan = list[list[int]]

SCALE = 1000  # PyVRP's own scale for exact distances


def load(path: Path) -> pyvrp.ProblemData:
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


def search_file(path: Path, seconds: float) -> list[Plan]:
    return search(load(path), after(seconds), seed=0)


def shortest(path: Path, seconds: float) -> Plan:
    """Return the stored plan of one run for distance alone, running it if need be.

    It runs apart, or its memory would count as ours.
    """
    found = cell("pyvrp-shortest", path.stem, lambda: apart(search_file, path, seconds))
    require(found, path, "PyVRP found no feasible plan")
    return found[0]
