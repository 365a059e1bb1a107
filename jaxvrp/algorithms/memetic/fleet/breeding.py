"""The plan that a lane's annealing starts from."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.fleet.profile import FleetProfile
from jaxvrp.model import plan
from jaxvrp.support.arrays import Ints

Route = list[int]  # tagged customers


def customers_in(routes: list[Route]) -> set[int]:
    return {plan.untagged(entry) for route in routes for entry in route}


def routes_in(tour: Ints) -> list[Route]:
    return [] if tour[0] == plan.NOBODY else plan.to_plan(tour)


def cross(
    profile: FleetProfile, first: list[Route], second: list[Route], rng: np.random.Generator
) -> list[Route]:
    """Take up to half of the second parent's routes, those nearest to a random customer.

    They replace as many of the first parent's, those that they overlap most.
    """
    data = profile.data
    apart = data.distance[1 + rng.integers(data.customers)]
    nearest = sorted(second, key=lambda route: apart[plan.untagged(np.array(route))].min())
    taken = nearest[: 1 + rng.integers(max(len(second) // 2, 1))]
    served = customers_in(taken)
    rests = [[entry for entry in route if plan.untagged(entry) not in served] for route in first]
    kept = sorted(range(len(first)), key=lambda index: len(rests[index]) / len(first[index]))
    return taken + [rests[index] for index in kept[len(taken) :] if rests[index]]


def within_fleet(
    profile: FleetProfile, routes: list[Route], cap: int, rng: np.random.Generator
) -> list[Route]:
    """Drop the routes for which there is no vehicle, the short ones sooner."""
    free, kept = profile.data.kinds["count"].copy(), list[Route]()
    burdens = np.array(list(map(len, routes))) * (1 + rng.random(len(routes)))
    for index in np.argsort(-burdens, kind="stable").tolist():
        kind = plan.kinds_in(np.array(routes[index][:1]))[0]
        if len(kept) < cap and free[kind] > 0:
            free[kind] -= 1
            kept.append(routes[index])
    return kept


def write(routes: list[Route], tour: Ints) -> None:
    row = [entry for route in routes for entry in (*route, 0)] or [plan.NOBODY]
    tour[: len(row)], tour[len(row) :] = row, 0
