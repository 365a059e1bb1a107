"""Survivors of the memetic search: the front, and good plans of each size that differ."""

from __future__ import annotations

import numpy as np

from jaxvrp.model import pareto
from jaxvrp.selection.survivors import crowding
from jaxvrp.support.arrays import Bools, Floats, Ints

CANDIDATES = 96  # compared with each other
CLOSEST = 0.75  # Jaccard similarity between two elites of one size


def leaders(points: Floats, excess: Ints, most: int) -> Ints:
    """Return the front among the plans of least excess, thinned out where it is crowded."""
    index = np.flatnonzero(excess == excess.min())
    index = index[pareto.front_of(points[index])]
    while len(index) > most:  # in rounds, or two close neighbours would both go
        room = crowding(points[None, index], np.zeros((1, len(index)), np.intp))[0]
        dropped = -(-(len(index) - most) // 2)
        index = index[np.sort(np.argsort(room, kind="stable")[dropped:])]
    return index


def candidates(cost: Floats, routes: Ints, front: Bools) -> Ints:
    """Return the cheapest plans of each size from the front's least to one above its most."""
    index = np.flatnonzero(
        (routes >= max(routes[front].min(), 1)) & (routes <= routes[front].max() + 1)
    )
    index = index[np.lexsort((pareto.grades(cost[index, None])[:, 0], routes[index]))]
    place = np.arange(len(index)) - np.searchsorted(routes[index], routes[index])
    return index[np.argsort(place, kind="stable")[:CANDIDATES]]


def spaced(routes: Ints, similarity: Floats, each: int) -> Ints:
    """Go through plans in order; keep `each` of a size, none too like another."""
    kept: dict[int, list[int]] = {}
    for index, size in enumerate(routes.tolist()):
        peers = kept.setdefault(size, [])
        if len(peers) < each and not (similarity[index, peers] > CLOSEST).any():
            peers.append(index)
    return np.array([index for peers in kept.values() for index in peers], np.intp)
