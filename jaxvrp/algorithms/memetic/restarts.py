"""Choosing the parents and the weights of a lane's next annealing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.pacing import Pacing
from jaxvrp.algorithms.memetic.roles import FLEET, FREE, QUENCH, SeedView
from jaxvrp.support.arrays import Floats

MATES = 12  # parents come from this many of the best plans, the better ones more often
NEWCOMER_CHANCE = 0.35  # of starting from a larger plan, or from none, so as not to inbreed
# Phases at which an annealing starts; the later, the more of its parents survives.
LATEST_REHEAT, CROSSED, SHRUNK, LAST_POLISH = 0.3, 0.42, 0.15, 0.7


@dataclass(frozen=True)
class Restart:
    role: int
    cap: int
    weights: Floats
    parents: tuple[int, ...] = ()  # none, one, or two to be crossed
    phase: float = 0.0
    distance: float = 0.0  # of the plan to be quenched


def due_quenches(view: SeedView, pacing: Pacing, quenched: Floats) -> list[Restart]:
    """Return a quench for the front's shortest plan of each number of routes, unless it had one.

    An annealing ends too warm for all routes to be at their best at once. `quenched` [N + 1] has
    the distance of the plan last quenched, by its routes. A run's first plans are soon beaten.
    """
    if view.steered != ["distance"] or pacing.done < pacing.annealing:
        return []
    weights, due = np.eye(len(costs.NAMES))[costs.DISTANCE], []
    for routes in np.unique(view.routes[view.front]).tolist():
        among = np.flatnonzero(view.front & (view.routes == routes))
        shortest = among[view.distances[among].argmin()]
        if (distance := view.distances[shortest]) != quenched[routes]:
            due.append(Restart(QUENCH, routes, weights, (view.members[shortest],), 1.0, distance))
    return due


def choose_restart(
    view: SeedView, lane: int, pacing: Pacing, crossover_rate: float, rng: np.random.Generator
) -> Restart:
    role = view.role(lane)
    cap = view.cap(role, rng)
    fresh = Restart(role, cap, view.weights(cap, rng))
    ranked = view.ranked(cap, fresh.weights)
    if not len(ranked):
        return fresh
    if pacing.late:
        return replace(fresh, parents=(ranked[0],), phase=LAST_POLISH * pacing.progress)
    first, second = ranked[(rng.random(2) ** 2 * min(len(ranked), MATES)).astype(int)]
    if role == FLEET:
        return replace(fresh, parents=(first,))
    if rng.random() < NEWCOMER_CHANCE:
        if len(larger := view.members[view.routes == cap + 1]):
            return replace(fresh, parents=(rng.choice(larger),), phase=SHRUNK)
        if role == FREE and len(view.steered) < 2:
            return fresh
    if first != second and rng.random() < crossover_rate:
        return replace(fresh, parents=(first, second), phase=CROSSED)
    return replace(fresh, parents=(first,), phase=rng.uniform(0, LATEST_REHEAT))
