"""The objective `risk` beside padded travel times, and its kernel beside NumPy.

python scripts/risk_benchmark.py [PART...]. Searches have two threads, and finished ones are kept.
Plans are judged by this script's own simulation, on draws that no search has seen.
"""

from __future__ import annotations

import math
import sys
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

import jaxvrp
from cells import cell, median_times, run_parts, show
from jaxvrp import indicators

NAMES = [
    f"{group}0{number}" for group in ("C1", "C2", "R1", "R2", "RC1", "RC2") for number in (1, 7)
]
NOISE, JUDGED, THREADS = 0.2, 10_000, 2
PADDINGS, PADDED_SECONDS = (0, 5, 10, 20, 30), 4
NO_RISK = 1e-5  # a tenth of a late customer in all the scenarios
PLANS, SCENARIOS = 1024, 256
WIDTH = math.sqrt(math.log1p(NOISE**2))

Plan = list[list[int]]


def judge(instance: jaxvrp.Instance, plans: list[Plan]) -> Any:
    """Return each plan's distance and risk. All meet the same days."""

    @cache
    def times(arc: tuple[int, int]) -> Any:
        return instance.distance[arc] * np.random.default_rng(arc).lognormal(
            -(WIDTH**2) / 2, WIDTH, JUDGED
        )

    def point(plan: Plan) -> tuple[float, float]:
        late = 0.0
        for route in plan:
            clock = np.full(JUDGED, instance.ready[0])
            for arc in pairwise([0, *route]):
                clock = clock + times(arc)
                late += np.mean(clock > instance.due[arc[1]])
                clock = np.maximum(clock, instance.ready[arc[1]]) + instance.service[arc[1]]
        distance = sum(instance.distance[arc] for route in plan for arc in pairwise([0, *route, 0]))
        return distance, late / instance.customers

    if not jaxvrp.evaluate(instance, jaxvrp.encode(instance, plans)).feasible.all():
        raise SystemExit(f"{instance.name}: a plan is infeasible")
    return np.array(list(map(point, plans)))


def padded_plans(name: str) -> list[Plan]:
    """A padding under which the day cannot be done gives no plan."""
    instance, plans = jaxvrp.read(name), []
    for padding in PADDINGS:
        padded = instance.replace(travel_time=instance.distance * (1 + padding / 100))
        try:
            found = jaxvrp.solve(
                padded, objectives="distance", time_limit=PADDED_SECONDS, threads=THREADS
            )
        except (jaxvrp.InputError, jaxvrp.NoPlanError):
            continue
        plans.append(found.front[0].routes)
    return plans


def risk_plans(name: str) -> list[Plan]:
    instance, seconds = jaxvrp.read(name, travel_noise=NOISE), PADDED_SECONDS * len(PADDINGS)
    found = jaxvrp.solve(instance, objectives="distance,risk", time_limit=seconds, threads=THREADS)
    return [plan.routes for plan in found.front]


def fronts() -> None:
    rows, ratios = [], []
    for name in NAMES:
        instance = jaxvrp.read(name)
        theirs = judge(instance, cell("padded", name, partial(padded_plans, name)))
        ours = judge(instance, cell("risk", name, partial(risk_plans, name)))
        corner, ratio = (theirs[:, 0].max(), 1.1 * theirs[0, 1]), "no risk"
        if theirs[0, 1] > NO_RISK:
            volumes = [indicators.hypervolume(points, corner) for points in (ours, theirs)]
            ratios += [volumes[0] / volumes[1]] if volumes[1] > 1e-12 else []
            ratio = f"{ratios[-1]:.3f}" if volumes[1] > 1e-12 else f"{volumes[0]:.1g} to 0"
        shortest = (f"{theirs[0, 0]:.1f}", f"{ours[:, 0].min():.1f}", f"{100 * theirs[0, 1]:.2f}%")
        rows.append([name, *shortest, len(theirs), len(ours), ratio])
    header = [
        "instance",
        "unpadded",
        "our shortest",
        "its risk",
        "padded plans",
        "ours",
        "hypervolumes",
    ]
    show(header, [*rows, ["mean", *[""] * 5, f"{np.mean(ratios):.2f}"]])


def in_numpy(instance: jaxvrp.Instance, times: Any, tours: Any) -> tuple[Any, Any, Any]:
    """Step along a block of tours at once. `times` [nodes, nodes, K] are drawn before."""
    late, delay, overtime = np.zeros((3, len(tours), times.shape[2]))
    for first in range(0, len(tours), block := 64):
        rows = slice(first, first + block)
        clock, previous = np.full(late[rows].shape, instance.ready[0]), 0 * tours[rows, 0]
        for nodes in tours[rows].T:
            clock += times[previous, nodes]
            over, home = np.maximum(clock - instance.due[nodes, None], 0), nodes == 0
            overtime[rows][home] += over[home] > 0
            over[home], clock[home], previous = 0, instance.ready[0], nodes
            late[rows] += over > 0
            delay[rows] += over
            np.maximum(clock, instance.ready[nodes, None], out=clock)
            clock += instance.service[nodes, None]
    return late / instance.customers, delay, overtime


def kernel() -> None:
    plain = jaxvrp.read("R105")
    found = jaxvrp.solve(plain, "moea", seeds=range(16), generations=20)
    tours = jaxvrp.encode(plain, [plan.routes for run in found.runs for plan in run.front])
    tours = np.resize(
        tours[:, : np.flatnonzero(tours.any(0))[-1] + 2],
        (PLANS, np.flatnonzero(tours.any(0))[-1] + 2),
    )
    few, many = (
        plain.replace(scenarios=jaxvrp.Scenarios(NOISE, count=SCENARIOS * n)) for n in (1, 10)
    )
    draws = np.random.default_rng(0).lognormal(
        -(WIDTH**2) / 2, WIDTH, (*plain.distance.shape, SCENARIOS)
    )
    peer = partial(in_numpy, plain, plain.distance[..., None] * draws, tours)
    works = [partial(jaxvrp.evaluate_scenarios, instance, tours) for instance in (few, many)]
    if not np.isclose(peer()[0].mean(), works[1]().risk.mean(), rtol=0.05):
        raise SystemExit("NumPy and the kernel disagree")
    ours, tenfold, theirs = median_times(*works, peer)
    each = 1e9 / (PLANS * SCENARIOS)
    row = [
        f"{each * ours:.0f} ns",
        f"{each * theirs:.0f} ns",
        f"{theirs / ours:.1f}",
        f"{tenfold / ours:.1f}",
    ]
    show(["a plan in a scenario", "NumPy", "ratio", "cost of ten times the scenarios"], [row])


if __name__ == "__main__":
    run_parts({"kernel": kernel, "fronts": fronts}, sys.argv[1:])
