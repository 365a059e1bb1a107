"""Choosing the parents and the weight vector of a chain's next annealing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms.memetic.archive import DISTANCE
from jaxvrp.algorithms.memetic.pacing import Pacing
from jaxvrp.algorithms.memetic.params import CHAINS, LARGE, OWN
from jaxvrp.algorithms.memetic.roles import FREE, INTENSIFYING, MINIMISING, draw_cap, role_of
from jaxvrp.algorithms.memetic.view import FrontView
from jaxvrp.algorithms.memetic.weights import WeightVector, draw_weights, end_of, ranked, weights_on
from jaxvrp.support.arrays import Floats


@dataclass(frozen=True)
class Restart:
    role: int
    cap: int
    vector: WeightVector
    parents: tuple[int, ...] = ()  # none, one, or two to be crossed
    phase: float = 0.0  # the later, the more of the parents survives
    value: float = 0.0  # of the plan to be intensified
    scatters: bool = False  # the parent's routes are cut up first


def weights_for(view: FrontView, chain: int, role: int, rng: np.random.Generator) -> WeightVector:
    """Short routes have room for more customers, whatever the objectives are."""
    if role == MINIMISING:
        return weights_on(view.profile, [DISTANCE], 1.0)
    return draw_weights(view, chain, rng)


def due_intensifications(view: FrontView, pacing: Pacing, intensified: Floats) -> list[Restart]:
    """Return one for the front's best plan of each number of routes, unless it had one.

    An annealing ends too warm for all routes to be at their best at once. `intensified` [N + 1] has
    the value of the plan last intensified, by its routes. A run's first plans are soon beaten.
    """
    if (column := view.sole_sum) is None or pacing.done < pacing.annealing or not view.valid:
        return []
    due = []
    for routes in np.unique(view.routes[view.front]).astype(int).tolist():
        among = np.flatnonzero(view.front & (view.routes == routes))
        best = among[view.points[among, column].argmin()]
        if (value := view.points[best, column]) != intensified[routes]:
            vector = weights_on(view.profile, [column], 1.0)
            due.append(Restart(INTENSIFYING, routes, vector, (view.members[best],), 1.0, value))
    return due


def choose_restart(
    view: FrontView, chain: int, pacing: Pacing, crossover_rate: float, rng: np.random.Generator
) -> Restart:
    restart = usual_restart(view, chain, pacing, crossover_rate, rng)
    if view.is_vast and restart.role != MINIMISING and not end_of(view, chain):
        return replace(restart, phase=LARGE.front_phase + (1 - LARGE.front_phase) * restart.phase)
    return restart


def usual_restart(
    view: FrontView, chain: int, pacing: Pacing, crossover_rate: float, rng: np.random.Generator
) -> Restart:
    cap = draw_cap(view, role := role_of(view, chain), rng)
    fresh = Restart(role, cap, weights_for(view, chain, role, rng))
    if not len(mates := ranked(view, fresh.vector, cap)[: CHAINS.mates]):
        return fresh
    if pacing.late and not (view.breached and view.aims.judged):
        return replace(fresh, parents=(mates[0],), phase=CHAINS.last * pacing.progress)
    first, second = mates[(rng.random(2) ** 2 * len(mates)).astype(int)]
    if role == MINIMISING:
        return replace(fresh, parents=(first,))
    if view.aims.judged and rng.random() < OWN.scatters[bool(view.breached)]:
        return replace(fresh, parents=(first,), scatters=True)
    if rng.random() < CHAINS.newcomer:
        if len(larger := view.members[view.routes == cap + 1]):
            return replace(fresh, parents=(rng.choice(larger),), phase=CHAINS.shrunk)
        if role == FREE and len(view.steered) < 2:  # routes of optional customers hardly form
            return replace(fresh, parents=(first,) * (view.profile.data.fleet is not None))
    if first != second and rng.random() < crossover_rate:
        return replace(fresh, parents=(first, second), phase=CHAINS.crossed)
    return replace(fresh, parents=(first,), phase=rng.uniform(0, CHAINS.reheated))
