"""`memetic` on real fleets beside its peers: python scripts/fleet_benchmark.py [PART...]

Every solver has one thread and the same seconds, and one run for each instance. All plans are
scored again by `jaxvrp.evaluate`. Finished runs are kept, so the script can be stopped and started.
"""

from __future__ import annotations

import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
import pyvrp_peer
from cells import apart, cell, gigabytes, run_parts, show
from jaxvrp import indicators
from jaxvrp.formats.academic import benchmarks, castro
from jaxvrp.model.day import capacities
from recheck import require

SETS = ("mixed-fleet", "multi-depot", "site-dependent", "prizes", "backhauls")
SECONDS, CASTRO_SECONDS = 30, 20
LARGE_DAYS, SEEDS = {2000: 2, 8000: 10}, range(5)  # seconds, by the stops
DIRECTIONS = 5  # partitions of NSGA-III's simplex, which gives 126 for five objectives

Plan = dict[str, Any]  # routes and kinds


def scores_of(path: Path, instance: jaxvrp.Instance, plans: list[Plan]) -> Any:
    tours = jaxvrp.encode(instance, [plan["routes"] for plan in plans])
    kinds = np.zeros(tours.shape, int)
    for row, plan in zip(kinds, plans, strict=True):
        row[: len(plan["kinds"] or [])] = plan["kinds"] or []
    scores = jaxvrp.evaluate(instance, tours, kinds)
    require(scores.feasible.all(), path, "a plan is infeasible")
    return scores


def search(
    path: Path, rounding: str, algorithm: str, objectives: Any, seconds: float
) -> list[Plan]:
    instance = jaxvrp.read(path, rounding)
    result = jaxvrp.solve(instance, algorithm, objectives, time_limit=seconds, threads=1)
    return [{"routes": plan.routes, "kinds": plan.kinds} for plan in result.front]


def peer_plans(path: Path, instance: jaxvrp.Instance, found: list[Any]) -> list[Plan]:
    require(found, path, "PyVRP found no feasible plan")
    owners = {n: k for k, kind in enumerate(instance.kinds) for n in kind.numbers or ()}
    return [{"routes": [r for _, r in found], "kinds": [owners.get(n, 0) for n, _ in found]}]


def gaps(name: str) -> None:
    rows = {}
    for known in benchmarks.members(name):
        path, rounding = benchmarks.locate(known), known.rounding
        instance = jaxvrp.read(path, rounding)
        theirs = partial(apart, pyvrp_peer.cheapest, path, rounding, SECONDS)
        ours = partial(search, path, rounding, "memetic", "cost", SECONDS)
        plans = cell(f"memetic-{name}", known.name, ours)
        plans += peer_plans(path, instance, cell(f"pyvrp-{name}", known.name, theirs))
        rows[known.name] = 100 * (scores_of(path, instance, plans).cost / known.least_cost - 1)
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    show(
        [name, "memetic", "PyVRP"],
        [[key, f"{a:.2f}%", f"{b:.2f}%"] for key, (a, b) in rows.items()],
    )


def large_day(stops: int, seed: int) -> jaxvrp.Instance:
    van = jaxvrp.VehicleKind("van", fixed_cost=50, distance_cost=0.5, time_cost=0.5)
    return jaxvrp.generate(("random", "mixed")[seed % 2], stops, seed=seed).replace(fleet=[van])


def nearest_neighbour(instance: jaxvrp.Instance, by_time: bool) -> Plan:
    """Go on to the stop that is nearest, or can be served soonest, until none fits."""
    travel, waits = instance.travel_time, np.arange(instance.customers + 1) > 0
    capacity, routes = capacities(instance)[0, 0], [list[int]()]
    at, clock, room = 0, instance.ready[0], capacity
    while waits.any():
        begins = np.maximum(clock + travel[at], instance.ready)
        fits = waits & (clock + travel[at] <= instance.due) & (instance.demand <= room)
        if (fits := fits & (begins + instance.service + travel[0] <= instance.due[0])).any():
            at = int(np.where(fits, begins if by_time else instance.distance[at], np.inf).argmin())
            clock, room = begins[at] + instance.service[at], room - instance.demand[at]
            waits[at] = False
            routes[-1].append(at)
        else:
            at, clock, room = 0, instance.ready[0], capacity
            routes.append([])
    return {"routes": routes, "kinds": None}


def large_run(stops: int, seed: int) -> list[float]:
    instance, seconds = large_day(stops, seed), LARGE_DAYS[stops]
    result = jaxvrp.solve(instance, seeds=[seed], time_limit=seconds)
    peak, ours = gigabytes(), min(result.front, key=lambda plan: plan.objectives["cost"])
    plans = [{"routes": ours.routes, "kinds": ours.kinds}]
    plans += [nearest_neighbour(instance, by_time) for by_time in (False, True)]
    cost, *theirs = scores_of(Path(instance.name), instance, plans).cost.tolist()
    return [cost / min(theirs), result.search_seconds / seconds, peak]


def large() -> None:
    """Solve generated days with all threads and the default objectives, each in its own process."""
    rows = []
    for stops, seconds in LARGE_DAYS.items():
        runs = [cell("large", f"{stops}-{s}", partial(apart, large_run, stops, s)) for s in SEEDS]
        ranges = zip(np.min(runs, axis=0), np.max(runs, axis=0), strict=True)
        rows.append([stops, seconds, *(f"{least:.2f} to {most:.2f}" for least, most in ranges)])
    show(["stops", "seconds", "cost over nearest neighbour's", "time over the limit", "GB"], rows)


def nsga3(path: Path, seconds: float) -> list[Plan]:
    """pymoo's search over permutations, which the kernels split and score."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions

    from jaxvrp.pymoo import RoutingProblem, operators

    instance = jaxvrp.read(path)
    problem = RoutingProblem(instance, castro.OBJECTIVES)
    directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=DIRECTIONS)
    algorithm = NSGA3(directions, eliminate_duplicates=True, **operators())
    algorithm.setup(problem, termination=("n_gen", 10**9), seed=0)
    algorithm.next()  # compiles
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        algorithm.next()
    valid = algorithm.pop.get("X")[algorithm.pop.get("feas")]
    return [{"routes": routes, "kinds": None} for routes in problem.plans(valid)]


def five_objectives() -> None:
    volumes, ends = [], []
    for known in benchmarks.members("castro"):
        path = benchmarks.locate(known)
        instance, fronts = jaxvrp.read(path), []
        for name in ("memetic", "moea", "nsga3"):
            work = partial(search, path, "exact", name, None, CASTRO_SECONDS)
            work = partial(nsga3, path, CASTRO_SECONDS) if name == "nsga3" else work
            scores = scores_of(path, instance, cell(f"{name}-castro", known.name, work))
            fronts.append(np.column_stack([getattr(scores, each) for each in castro.OBJECTIVES]))
        shares = indicators.scaled_hypervolumes(fronts)
        volumes.append([known.name, *(f"{share:.3f}" for share in shares)])
        theirs = []
        for aim in ("routes", "distance"):
            work = partial(apart, pyvrp_peer.on_castro, path, aim, CASTRO_SECONDS)
            plans = peer_plans(path, instance, cell(f"pyvrp-castro-{aim}", known.name, work))
            theirs.append(getattr(scores_of(path, instance, plans), aim)[0])
        routes, distance = fronts[0].min(0)[:2]
        ends.append([known.name, f"{routes:g}", theirs[0], f"{distance:.1f}", f"{theirs[1]:.1f}"])
    show(["hypervolume", "memetic", "moea", "NSGA-III"], volumes)
    show(["instance", "fewest routes", "PyVRP's", "least distance", "PyVRP's"], ends)


if __name__ == "__main__":
    others = {"large": large, "castro": five_objectives}
    run_parts({name: partial(gaps, name) for name in SETS} | others, sys.argv[1:])
