"""A user's own parts beside the built-in ones: python scripts/research_benchmark.py [PART...]

Each search has one thread and three seeds, unless a part says otherwise. Finished runs are kept.
"""

from __future__ import annotations

import sys
import time
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxvrp
from cells import cell, run_parts, show
from jaxvrp import indicators
from jaxvrp_kernels import Problem

SEEDS = range(3)
SECONDS, DEARER = 4, 3  # of a built-in; a plain function gets so many times as much
MOST_STOPS, EVALUATIONS = 8, 20_000
FIVE = ("routes", "distance", "duration", "makespan", "imbalance")


def last_return(problem: Problem, tour: Array) -> Array:
    """The makespan, as a user might write it."""
    legs = problem.distance[jnp.roll(tour, 1), tour]

    def visit(clock: Array, stop: tuple[Array, ...]) -> tuple[Array, Array]:
        node, leg, ready, service = stop
        return jnp.where(node > 0, jnp.maximum(clock + leg, ready) + service, 0), clock + leg

    stops = tour, legs, problem.ready[tour], problem.service[tour]
    return jax.lax.scan(visit, jnp.zeros(()), stops)[1].max()


def extra_stops(problem: Problem, tour: Array) -> Array:
    position = jnp.arange(len(tour))
    return jnp.sum(position - jax.lax.cummax(jnp.where(tour == 0, position, -1)) > MOST_STOPS)


STOPS_RULE = jaxvrp.RouteRule(
    "extra stops",
    0,
    lambda _, stops, leg: stops + (leg.target > 0),
    excess=lambda _, stops: stops - MOST_STOPS,
)


def timed(search: Any, seconds: float, seed: int) -> tuple[jaxvrp.Result, float]:
    """Return a result and its CPU seconds. XLA has its own threads, so a trial sets the limit."""
    limits, share = (1.0, 1.0), 1.0
    for limit in (*limits, None):  # the first compiles
        start = time.process_time()
        result = search(seeds=[seed], time_limit=limit or seconds / share, threads=1)
        spent = time.process_time() - start
        share = max(spent / result.search_seconds, 1)
    return result, spent


def front_of(search: Any, seconds: float, seed: int) -> dict[str, Any]:
    result, spent = timed(search, seconds, seed)
    return {"points": result.points().tolist(), "cpu": spent}


def runs_of(name: str, search: Any, seconds: float) -> list[dict[str, Any]]:
    return [cell("research", f"{name}-{s}", partial(front_of, search, seconds, s)) for s in SEEDS]


def cpu(runs: list[dict[str, Any]]) -> str:
    return f"{np.mean([run['cpu'] for run in runs]):.1f}"


def function() -> None:
    rows = []
    for name in ("CMT3", "R110"):
        solve = partial(jaxvrp.solve, jaxvrp.read(name), "memetic")
        built_in = runs_of(f"{name}-built-in", partial(solve, ["distance", "makespan"]), SECONDS)
        own = runs_of(f"{name}-own", partial(solve, ["distance", last_return]), DEARER * SECONDS)
        volumes = indicators.scaled_hypervolumes(run["points"] for run in built_in + own)
        theirs, ours = np.reshape(volumes, (2, -1)).mean(1)
        rows.append(
            [name, cpu(built_in), cpu(own), *(f"{v:.3f}" for v in (theirs, ours, ours / theirs))]
        )
    show(["instance", "CPU s: built-in", "function", "hypervolume", "function's", "ratio"], rows)


def constraint() -> None:
    plain = jaxvrp.read("R110")
    limited = plain.replace(fleet=[jaxvrp.VehicleKind("van", max_stops=MOST_STOPS)])
    solve, found = partial(jaxvrp.solve, objectives="distance"), {}
    for name, search, seconds in (
        ("max_stops", partial(solve, limited), SECONDS),
        ("function", partial(solve, plain, constraints=[extra_stops]), DEARER * SECONDS),
        ("rule", partial(solve, plain, constraints=[STOPS_RULE]), SECONDS),
    ):
        runs = runs_of(f"stops-{name}", search, seconds)
        found[name] = cpu(runs), np.mean([run["points"][0][0] for run in runs])
    base = found["max_stops"][1]
    rows = [[k, c, f"{d:.1f}", f"{100 * (d / base - 1):+.2f}%"] for k, (c, d) in found.items()]
    show(["stated as", "CPU s", "distance", "above"], rows)


def alternatives() -> None:
    def run(seed: int) -> list[float]:
        result, spent = timed(partial(jaxvrp.alternatives, jaxvrp.read("CMT3"), 10, 0.02), 20, seed)
        edges = [
            {frozenset(arc) for route in plan.routes for arc in pairwise([0, *route, 0])}
            for plan in result.front
        ]
        alike = np.mean([len(a & b) / len(a | b) for a, b in combinations(edges, 2)])
        return [spent, len(edges), *result.points()[[0, -1], 0], float(alike)]

    runs = [cell("research", f"alternatives-{seed}", partial(run, seed)) for seed in SEEDS]
    rows = [[f"{value:.5g}" for value in run] for run in runs]
    show(["CPU s", "plans", "shortest", "longest", "mean similarity"], rows)


def five_objectives(name: str = "r1_4_9") -> None:
    """Use the default effort and all threads."""

    def run(objectives: tuple[str, ...], seed: int) -> dict[str, Any]:
        result = jaxvrp.solve(jaxvrp.read(name), objectives=objectives, seeds=[seed])
        return {"points": result.points().tolist(), "seconds": result.search_seconds}

    five, *alone = (
        [cell("research", f"{name}-{'-'.join(own)}-{s}", partial(run, own, s)) for s in SEEDS]
        for own in (FIVE, ("distance",), ("duration",))
    )
    volumes = indicators.scaled_hypervolumes(run["points"] for run in five)
    singles = np.array([np.mean([run["points"] for run in runs]) for runs in alone])
    gaps = [100 * (np.min(run["points"], axis=0)[1:3] / singles - 1) for run in five]
    rows = [
        [f"{run['seconds']:.0f}", f"{volume:.3f}", *(f"{gap:+.2f}%" for gap in own)]
        for run, volume, own in zip(five, volumes, gaps, strict=True)
    ]
    show(["seconds", "hypervolume", "distance end", "duration end"], rows)


def in_pymoo(instance: jaxvrp.Instance, name: str, size: int) -> dict[str, Any]:
    """Its plans are permutations, which our kernels split and score."""
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.optimize import minimize

    from jaxvrp.pymoo import RoutingProblem, operators
    from jaxvrp.selection.directions import directions

    def front(evaluations: int, seed: int) -> Any:
        algorithm = {"moead": MOEAD, "nsga3": NSGA3}[name](directions(size, 3), **operators())
        return minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).F.tolist()

    problem = RoutingProblem(instance, FIVE[:3])
    front(2 * size, 0)  # compiles
    start = time.process_time()
    return {"fronts": [front(EVALUATIONS, s) for s in SEEDS], "cpu": time.process_time() - start}


def in_jaxvrp(instance: jaxvrp.Instance, name: str, size: int) -> dict[str, Any]:
    """The seeds are one batch."""
    options: dict[str, Any] = {"evaluations": EVALUATIONS, "population": size, "threads": 1}
    for _ in range(2):  # the first compiles
        start = time.process_time()
        result = jaxvrp.solve(instance, name, FIVE[:3], SEEDS, **options)
    return {
        "fronts": [result.points(s).tolist() for s in SEEDS],
        "cpu": time.process_time() - start,
    }


def pymoo() -> None:
    """pymoo's fronts are far from the merged one, so the box reaches 1.1 times the worst values."""
    rows, instance = [], jaxvrp.read("R110").replace(vehicles=None)  # its MOEA/D takes no limit
    for name, size in (("moead", 91), ("nsga3", 91), ("nsga3", 300)):
        sides = [
            cell("research", f"{name}-{size}-{run.__name__}", partial(run, instance, name, size))
            for run in (in_jaxvrp, in_pymoo)
        ]
        corner = 1.1 * np.concatenate([f for side in sides for f in side["fronts"]]).max(0)
        volumes = [np.mean([indicators.hypervolume(f, corner) for f in s["fronts"]]) for s in sides]
        ours, theirs = (side["cpu"] for side in sides)
        rows.append([name, size, *(f"{v:.3g}" for v in (*volumes, ours, theirs, theirs / ours))])
    show(["algorithm", "population", "hypervolume", "pymoo's", "CPU s", "pymoo's", "ratio"], rows)


if __name__ == "__main__":
    parts = (function, constraint, alternatives, five_objectives, pymoo)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
